"""Hull and White's double-t model.

The asset value is √ρ M + √(1 − ρ) E, where M and E are independent t variables scaled to variance
1. Unlike the t copula, they share no scale. The sum has no closed law, so we tabulate it.

Source: Hull and White (2004). pricing-models.ipynb, "Appendix: other dates and models".
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import interpolate, special

from tranchelab.core import _checks
from tranchelab.core._checks import Floats
from tranchelab.core.copulas import student_t
from tranchelab.core.copulas.one_factor import OneFactorModel

_DEGREES = _checks.Range(2.01, math.inf, "at least 2.01, for a finite variance")
# The table's end, past which the tail goes on as a power. Smaller is truer, but takes more knots.
_SMALLEST_PD = 1e-80
# Of the convolution's Gauss–Legendre panels, in asinh x. More are more accurate, and slower.
_EDGES = np.r_[np.arange(0, 4, 0.25), 4, 5, 6, 7.5, 9, 11, 14, 18, 24, 32]


class DoubleT(OneFactorModel):
    """A one-factor model with fat tails in the factor, the idiosyncratic parts or both.

    Parameters
    ----------
    correlation : float
        The asset correlation ρ of any two names, from 0 to 1.
    df_market, df_name : float
        The degrees of freedom of the factor, and of each idiosyncratic part. Each is at least 2.01,
        and `math.inf` makes that part normal.

    Examples
    --------
    >>> float(DoubleT(0.3, df_market=5, df_name=5).conditional_pd(0.05, z=-3.0).round(3))
    0.85
    """

    _valued_by = "exact.price or simulate.price"
    correlation: float

    def __init__(self, correlation: float, df_market: float, df_name: float) -> None:
        self.correlation = _checks.number("correlation", correlation, _checks.FRACTION)
        self.df_market = student_t.check_df(_checks.number("df_market", df_market, _DEGREES))
        self.df_name = student_t.check_df(_checks.number("df_name", df_name, _DEGREES))
        self._market = math.sqrt(self.correlation * (1 - 2 / self.df_market)), self.df_market
        self._name = math.sqrt((1 - self.correlation) * (1 - 2 / self.df_name)), self.df_name

    def __repr__(self) -> str:
        return (
            f"DoubleT({self.correlation!r}, df_market={self.df_market!r}, df_name={self.df_name!r})"
        )

    def _threshold(self, pd: Floats) -> Floats:
        if self.correlation in (0, 1):
            scale, df = self._market if self.correlation else self._name
            return scale * student_t.quantile(pd, df)
        tail = np.minimum(pd, 1 - pd)
        spline = self._splines[0]
        score = -special.ndtri(np.maximum(tail, 1e-320))
        end = spline.t[-1]
        beyond = np.maximum(score**2 - end**2, 0) / (2 * end) * spline(end, 1)
        size = np.where(tail > 0, np.sinh(spline(np.minimum(score, end)) + beyond), np.inf)
        return np.asarray(np.where(pd < 0.5, -size, size))

    def _level(self, asset: Floats) -> Floats:
        if self.correlation in (0, 1):
            scale, df = self._market if self.correlation else self._name
            return student_t.level(asset / scale, df)
        size = np.arcsinh(np.abs(asset))
        spline = self._splines[1]
        end = spline.t[-1]
        beyond = 2 * np.maximum(size - end, 0) * spline(end) * spline(end, 1)
        score = np.sqrt(spline(np.minimum(size, end)) ** 2 + beyond)
        return np.asarray(special.ndtr(np.copysign(score, asset)))

    def _idiosyncratic(self, rank: Floats) -> Floats:
        scale, df = self._name
        return scale * student_t.quantile(rank, df)

    def _draw_idiosyncratic(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        scale, df = self._name
        return scale * (rng.standard_normal(shape) if math.isinf(df) else rng.standard_t(df, shape))

    def _factor(self, z: Floats) -> Floats:
        size = student_t.quantile(special.ndtr(-np.abs(z)), self.df_market)
        return np.asarray(self._market[0] * np.copysign(size, z))

    def _draw_factor(self, rng: np.random.Generator, size: int) -> Floats:
        scale = student_t.draw_scale(rng, size, self.df_market)[:, 0]
        return self._market[0] * rng.standard_normal(size) / scale

    def _chances(
        self, threshold: Floats, correlation: Floats, factor: Floats
    ) -> tuple[Floats, Floats]:
        room = np.asarray(threshold - factor)
        if self.correlation == 1:
            return (room >= 0).astype(float), (room < 0).astype(float)
        rarer = student_t.level(np.asarray(-np.abs(room) / self._name[0]), self.df_name)
        return np.where(room < 0, rarer, 1 - rarer), np.where(room < 0, 1 - rarer, rarer)

    def _density_ratio(self, threshold: Floats, correlation: Floats, factor: Floats) -> Floats:
        scale, df = self._name
        if not scale:
            return np.zeros(np.broadcast(threshold, factor).shape)
        size = np.abs(threshold)  # the law is symmetric, and its lower tail keeps its digits
        step = 1e-5 * (1 + size)
        overall = (self._level(step - size) - self._level(-step - size)) / (2 * step)
        given = np.exp(student_t.log_density((threshold - factor) / scale, df)) / scale
        return np.asarray(given / overall)

    def _breakpoints(self, threshold: Floats, correlation: Floats) -> Floats:
        return special.ndtri(self._level(threshold)) if self.correlation == 1 else np.empty(0)

    @cached_property
    def _splines(self) -> tuple[interpolate.BSpline, interpolate.BSpline]:
        """From the normal score of a tail to the asinh of its threshold's size, and back."""
        parts = self._market, self._name
        far = sum(-s * float(student_t.quantile(np.array(_SMALLEST_PD), df)) for s, df in parts)
        sizes = math.asinh(far) * np.linspace(0, 1, 65) ** 2
        scores = np.r_[0, self._scores(sizes[1:])]
        rough = np.ones(len(sizes) - 1, bool)
        for _ in range(8):  # halve the steps wherever the splines miss
            splines = tuple(
                interpolate.make_interp_spline(*xy, k=7)
                for xy in ((scores, sizes), (sizes, scores))
            )
            places = np.flatnonzero(rough) + 1
            if not places.size:
                break
            middle = (sizes[places - 1] + sizes[places]) / 2
            found = self._scores(middle)
            miss = np.abs([splines[1](at) - found for at in (middle, splines[0](found))]).max(
                axis=0
            )
            rough[places - 1] = miss > 1e-9
            rough = np.insert(rough, places, miss > 1e-9)
            sizes = np.insert(sizes, places, middle)
            scores = np.insert(scores, places, found)
        return splines[0], splines[1]

    def _scores(self, sizes: Floats) -> Floats:
        """Each tail's normal score, by convolution. At most one part exceeds threshold / 2."""
        parts = (self._market, self._name)
        half = -np.sinh(sizes) / 2
        below = np.prod([student_t.level(half / s, df) for s, df in parts], axis=0)
        tail = below + _one_above(half, *parts) + _one_above(half, *parts[::-1])
        return np.asarray(-special.ndtri(tail))


def _one_above(half: Floats, one: tuple[float, float], other: tuple[float, float]) -> Floats:
    """P(one > half, and one + other < 2 × half). Each part is a scale and degrees of freedom."""
    (scale, df) = one
    start = np.arcsinh(half / one[0])[:, None]
    fixed = np.maximum(np.r_[-_EDGES[:0:-1], _EDGES], start)
    edges = np.sort(np.hstack([fixed, start + 4.0 ** np.arange(-6, 1)]), axis=1)[:, :, None]
    nodes, weights = legendre.leggauss(8)
    u = edges[:, :-1] + np.diff(edges, axis=1) * (nodes + 1) / 2
    x = np.sinh(u)
    density = np.exp(student_t.log_density(x, df))
    rest = student_t.level((2 * half[:, None, None] - scale * x) / other[0], other[1])
    terms = density * np.cosh(u) * rest * np.diff(edges, axis=1) * weights / 2
    return np.asarray(terms.sum(axis=(1, 2)))
