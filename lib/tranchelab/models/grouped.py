"""A pool under a Gaussian or t copula with any number of factors, with like names in groups."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tranchelab._checks import Floats
from tranchelab.models.factor_pool import group, group_of
from tranchelab.models.kinds import Model
from tranchelab.models.names import Copula, as_copula, names_of
from tranchelab.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class GroupedCopula:
    """Groups in order of weight. `places` holds each name's group."""

    copula: Copula
    count: NDArray[np.int64]
    weight: Floats
    places: NDArray[np.int64]

    @classmethod
    def of(cls, pool: Portfolio, model: Model, t: float | None) -> Self:
        """Check that the model is such a copula, and group the names."""
        names = as_copula(names_of(pool, model, t))
        columns = pool.weights, names.threshold, *names.loadings.T
        table, count = group(*columns)
        return cls(Copula(table[1], table[2:].T, names.df), count, table[0], group_of(*columns))

    @property
    def total(self) -> float:
        """The loss if every name defaults."""
        return float(self.count @ self.weight)

    @property
    def loss_range(self) -> tuple[float, float]:
        """The least and the greatest loss that can happen."""
        exposure, threshold = self.count * self.weight, self.copula.threshold
        return float(exposure @ (threshold == math.inf)), float(exposure @ (threshold > -math.inf))
