"""A pool name by name, for methods that care who defaults and when. See the Lee chapter.

A name defaults when its asset value is at most its threshold. The *state* is everything that the
names share, as a row of scores: the factors and, under a t copula, the scale. Given the state,
the names are independent.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import special

from tranchelab._checks import Floats
from tranchelab.models import student_t
from tranchelab.models.double_t import DoubleT
from tranchelab.models.gaussian import normal_chances
from tranchelab.models.kinds import Model, simplest
from tranchelab.models.multi_factor import MultiFactor
from tranchelab.models.one_factor import Z_MAX, OneFactorModel
from tranchelab.models.shifted_gamma import ShiftedGamma
from tranchelab.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class Copula:
    """Names under a Gaussian or t copula with any number of factors."""

    threshold: Floats
    loadings: Floats
    df: float

    @cached_property
    def own(self) -> Floats:
        """Each name's loading on its own noise."""
        return np.asarray(np.sqrt(np.maximum(1 - (self.loadings**2).sum(axis=1), 0)))

    @cached_property
    def matrix(self) -> Floats:
        """The correlation matrix."""
        return self.loadings @ self.loadings.T + np.diag(self.own**2)

    @cached_property
    def root(self) -> Floats:
        """A square matrix B with B Bᵀ = `matrix`, even if that is singular."""
        sizes, directions = np.linalg.eigh(self.matrix)
        return np.asarray(directions * np.sqrt(np.where(sizes > 1e-13, sizes, 0)))

    @property
    def dimension(self) -> int:
        """The number of scores in a state."""
        return int(self.loadings.shape[1] + math.isfinite(self.df))

    def draw_assets(self, rng: np.random.Generator, size: int) -> Floats:
        """Asset values, a row for each scenario."""
        names, factors = self.loadings.shape
        assets = rng.standard_normal((size, names)) * self.own
        assets += rng.standard_normal((size, factors)) @ self.loadings.T
        return assets if math.isinf(self.df) else assets / student_t.draw_scale(rng, size, self.df)

    def level(self, assets: Floats) -> Floats:
        """The PD whose threshold each asset value is."""
        return student_t.level(assets, self.df)

    def log_density(self, state: Floats) -> Floats:
        """The log density of each state."""
        log_density = _log_normal(state[:, : self.loadings.shape[1]])
        if math.isfinite(self.df):
            log_density += student_t.scale_at(state[:, -1], self.df)[1]
        return log_density

    def chances(self, state: Floats) -> tuple[Floats, Floats]:
        """Each name's chances of default and of survival, a row for each state."""
        common, scale = self._parts(state)
        return normal_chances(self.threshold * scale - common, self.own)

    def assets_given(self, state: Floats, rank: Floats) -> Floats:
        """The asset values whose own parts have these ranks, between 0 and 1."""
        common, scale = self._parts(state)
        with np.errstate(over="ignore"):
            return np.asarray((common + self.own * special.ndtri(rank)) / scale)

    def _parts(self, state: Floats) -> tuple[Floats, Floats]:
        common = state[:, : self.loadings.shape[1]] @ self.loadings.T
        if math.isinf(self.df):
            return common, np.ones(1)
        return common, student_t.scale_at(state[:, -1], self.df)[0][:, None]


@dataclass(frozen=True, eq=False)
class GammaNames:
    """The same for the shifted gamma model. An asset value here is minus the total damage."""

    threshold: Floats
    model: ShiftedGamma
    dimension = 1

    def draw_assets(self, rng: np.random.Generator, size: int) -> Floats:
        """Asset values, a row for each scenario."""
        own = rng.standard_gamma(self._own_shape, (size, len(self.threshold)))
        return -self.model._draw_factor(rng, size)[:, None] - own

    def level(self, assets: Floats) -> Floats:
        """The PD whose threshold each asset value is."""
        return np.asarray(special.gammaincc(self.model.a, -assets))

    def log_density(self, state: Floats) -> Floats:
        """The log density of each state."""
        return _log_normal(state)

    def chances(self, state: Floats) -> tuple[Floats, Floats]:
        """Each name's chances of default and of survival, a row for each state."""
        correlation = np.asarray(self.model.correlation)
        return self.model._chances(-self.threshold, correlation, self._damage(state))

    def assets_given(self, state: Floats, rank: Floats) -> Floats:
        """The asset values whose own parts have these ranks, between 0 and 1."""
        own = special.gammainccinv(self._own_shape, rank) if self._own_shape else 0 * rank
        return np.asarray(-self._damage(state) - own)

    @property
    def _own_shape(self) -> float:
        return self.model.a * (1 - self.model.correlation)

    def _damage(self, state: Floats) -> Floats:
        return self.model._factor(np.clip(state, -Z_MAX, Z_MAX))


@dataclass(frozen=True, eq=False)
class DoubleTNames:
    """The same for the double-t model."""

    threshold: Floats
    model: DoubleT
    dimension = 1

    def draw_assets(self, rng: np.random.Generator, size: int) -> Floats:
        """Asset values, a row for each scenario."""
        (scale, df), shape = self.model._own, (size, len(self.threshold))
        own = rng.standard_normal(shape) if math.isinf(df) else rng.standard_t(df, shape)
        return self.model._draw_factor(rng, size)[:, None] + scale * own

    def level(self, assets: Floats) -> Floats:
        """The PD whose threshold each asset value is."""
        return self.model._level(assets)

    def log_density(self, state: Floats) -> Floats:
        """The log density of each state."""
        return _log_normal(state)

    def chances(self, state: Floats) -> tuple[Floats, Floats]:
        """Each name's chances of default and of survival, a row for each state."""
        return self.model._chances(self.threshold, np.empty(0), self._market(state))

    def assets_given(self, state: Floats, rank: Floats) -> Floats:
        """The asset values whose own parts have these ranks, between 0 and 1."""
        scale, df = self.model._own
        return self._market(state) + scale * student_t.quantile(rank, df)

    def _market(self, state: Floats) -> Floats:
        return self.model._factor(np.clip(state, -Z_MAX, Z_MAX))


Names: TypeAlias = Copula | GammaNames | DoubleTNames


def names_of(pool: Portfolio, model: Model, t: float | None) -> Names:
    """The pool's names under this model, with their thresholds for time `t`."""
    model = simplest(pool, model)
    pd = pool.default_probability(t)
    if isinstance(model, ShiftedGamma):
        return GammaNames(-model._threshold(pd), model)
    if isinstance(model, DoubleT):
        return DoubleTNames(model._threshold(pd), model)
    df = math.inf if isinstance(model, OneFactorModel) else model.df
    if isinstance(model, MultiFactor):
        loadings = model.loadings
    else:
        loadings = np.broadcast_to(np.sqrt(model.correlation), len(pool))[:, None]
    return Copula(student_t.quantile(pd, df), loadings, df)


def as_copula(names: Names) -> Copula:
    """Refuse a model that a method for normal variables cannot use."""
    if not isinstance(names, Copula):
        raise TypeError(f"this method needs a Gaussian or t copula, got {names.model!r}")
    return names


def _log_normal(scores: Floats) -> Floats:
    return np.asarray(-(scores**2 + math.log(2 * math.pi)).sum(axis=1) / 2)
