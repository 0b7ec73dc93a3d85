"""A pool seen through a one-factor model at one date: the input of every algorithm.

Names that agree in PD, weight and correlation form a group, and given the factor a group's
number of defaults is binomial. A pool of equal names then costs no more than a single name.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from tranchelab._checks import Floats
from tranchelab.models.kinds import Model, simplest
from tranchelab.models.one_factor import Z_MAX, OneFactorModel
from tranchelab.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class FactorPool:
    """Groups of like names, in order of weight. Every array has one entry a group."""

    model: OneFactorModel
    count: NDArray[np.int64]
    weight: Floats
    pd: Floats
    correlation: Floats
    threshold: Floats

    @classmethod
    def of(cls, pool: Portfolio, model: Model, t: float | None) -> Self:
        """Check the arguments that all public functions share, and group the names."""
        model = simplest(pool, model)
        if not isinstance(model, OneFactorModel):
            raise TypeError(
                f"this function needs a Gaussian, ShiftedGamma or DoubleT model, got {model!r}"
            )
        columns = pool.weights, pool.default_probability(t), model.correlation
        (weight, pd, correlation), count = group(*columns)
        return cls(model, count, weight, pd, correlation, model._threshold(pd))

    @property
    def exposure(self) -> Floats:
        """What each group loses if all its names default."""
        return self.count * self.weight

    @property
    def total(self) -> float:
        """The loss if every name defaults."""
        return min(float(self.exposure.sum()), 1.0)

    @property
    def loss_range(self) -> tuple[float, float]:
        """The least and the greatest loss that can happen."""
        return float(self.exposure @ (self.pd == 1)), float(self.exposure @ (self.pd > 0))

    @property
    def noiseless(self) -> bool:
        """Whether the factor alone settles the loss."""
        settled = (self.correlation == 1) | (self.pd == 0) | (self.pd == 1) | (self.weight == 0)
        return bool(settled.all())

    @property
    def kinks(self) -> Floats:
        """The scores at which some group's conditional PD is not smooth."""
        return self.model._kinks(self.threshold, self.correlation)

    def chances(self, z: Floats) -> tuple[Floats, Floats]:
        """The chances of default and survival: a row for each score, a column for each group."""
        return self.chances_given(self.model._factor(z))

    def chances_given(self, factor: Floats) -> tuple[Floats, Floats]:
        """The same for factors in the model's own units."""
        return self.model._chances(self.threshold, self.correlation, factor[:, None])

    def mean_loss(self, z: Floats) -> Floats:
        """The large-pool loss m(z) = E[L | z], which falls as z rises."""
        return self.chances(z)[0] @ self.exposure

    def score_at(self, loss: float) -> float:
        """The score at which m(z) passes `loss`, or the end of the range if it never does."""
        if loss <= 0:
            return Z_MAX

        def excess(z: float) -> float:
            return float(self.mean_loss(np.array([z]))[0]) - loss

        for low, high in ((-5.0, 5.0), (-Z_MAX, Z_MAX)):  # the narrow bracket is only for speed
            if excess(low) > 0 > excess(high):
                return float(optimize.brentq(excess, low, high, xtol=1e-13, maxiter=500))
        return -Z_MAX if excess(-Z_MAX) <= 0 else Z_MAX


def group(*columns: Floats | float) -> tuple[Floats, NDArray[np.int64]]:
    """The distinct names, sorted by the first column, and how often each occurs."""
    table = np.array(np.broadcast_arrays(*columns))
    table = table[:, np.lexsort(table[::-1])]
    first = np.flatnonzero(np.r_[True, (table[:, 1:] != table[:, :-1]).any(axis=0)])
    return table[:, first], np.diff(np.r_[first, table.shape[1]])


def group_of(*columns: Floats | float) -> NDArray[np.int64]:
    """Each name's place among those groups."""
    order, count = np.lexsort(np.broadcast_arrays(*columns)[::-1]), group(*columns)[1]
    places = np.empty(len(order), np.int64)
    places[order] = np.repeat(np.arange(len(count)), count)
    return places
