"""Where to draw the factors from, to reach a large loss. See the chapter on choosing a method.

Glasserman and Li shift the factors' mean to the likeliest state at which the loss is reached,
judged by the Chernoff bound on its chance there. We add two things.

- A pool can have several ways to fail, such as one for each sector. So we climb from many starts,
  and mix the peaks that we find.
- Beyond a peak the ideal density is much narrower than the factors' own, along the ray to it. So
  each peak also gets narrow parts, and a pilot run shares the draws among all the parts.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import optimize, special

from tranchelab._checks import Floats
from tranchelab.models import student_t
from tranchelab.models.grouped import GroupedCopula

_PATIENCE = 16  # climbs in a row that find nothing new, or three for each way found so far
_MOST_CLIMBS = 600
_NEW = 2.0  # a peak farther than this from every other is another way to fail
_LEAST_NOISE = 0.05  # a name with no noise of its own gets this much, for the climb alone
_DEPTH = 12.0  # a peak below exp(−12) of the highest is left out
_PARTS = ((0.0, 1.0), (0.15, 0.4), (0.55, 0.5))  # how far past a peak, and how wide along its ray
_FLOORS = (0.15, 0.02, 0.02)


def twist_to(pool: GroupedCopula, default: Floats, target: float, rounds: int) -> Floats:
    """For each row of PDs, about the θ ≥ 0 that moves the mean loss up to `target`.

    Newton's method on the log of the mean, which is nearly straight in θ, with bisection
    wherever it would leave the bracket.
    """
    weight = np.minimum(pool.weight, target)  # a name is no more use for being larger still
    exposure, most = pool.count * weight, 700 / weight.max()
    theta, odds = np.zeros(len(default)), (1 - default) / np.maximum(default, 1e-300)
    twisted, low, high = (
        default,
        theta,
        np.where(np.einsum("rg,g->r", default, exposure) < target, most, 0.0),
    )
    for k in range(rounds):
        if k:
            twisted = 1 / (1 + odds * np.exp(-theta[:, None] * weight))
        mean = np.einsum("rg,g->r", twisted, exposure) + 1e-300
        slope = np.einsum("rg,rg,g->r", twisted, 1 - twisted, exposure * weight) + 1e-300
        short = np.log(target / mean)
        if np.all((np.abs(short) < 1e-5) | (high == 0)):
            break
        low, high = np.where(short > 0, theta, low), np.where(short > 0, high, theta)
        theta = theta + short * np.minimum(mean / slope, 1e6 * most)
        theta = np.where((low <= theta) & (theta <= high), theta, (low + high) / 2)
    return theta


@dataclass(frozen=True, eq=False)
class Shifts:
    """A mixture of normal densities. Each has the factors' own spread, except along its mean."""

    means: Floats
    widths: Floats
    share: Floats
    doubt: str = ""

    @classmethod
    def towards(cls, pool: GroupedCopula, target: float, rng: np.random.Generator) -> Self:
        """Parts around each peak, and one at the origin that bounds the weights."""
        peaks, heights, doubt = _peaks(pool, target, rng)
        rays, likely = _directions(peaks), 0.8 * special.softmax(heights) + 0.2 / len(peaks)
        means = np.vstack([0 * peaks[:1], *(peaks + past * rays for past, _ in _PARTS)])
        widths = np.r_[1.0, np.repeat([width for _, width in _PARTS], len(peaks))]
        share = np.r_[0.02, np.outer(_FLOORS, likely).ravel()]
        return cls(means, widths, share / share.sum(), doubt)

    def evened(self) -> Self:
        """The same parts, shared out for a pilot."""
        return replace(self, share=(self.share + 1 / len(self.share)) / 2)

    def tuned(self, state: Floats, log_squares: Floats) -> Self:
        """The shares with about the least variance, from a pilot under `evened`.

        `log_squares` is the log of each sample's squared, weighted payoff.
        """
        if not np.isfinite(log_squares).any():
            return self
        parts = special.softmax(self._log_parts(state), axis=1) + 1e-300
        share = self.evened().share
        squares = special.softmax(log_squares) * (parts @ share)
        for _ in range(30):  # at the optimum, more of any part would help equally
            mixed = parts @ (0.8 * share + 0.2 * self.share)
            share = share * np.sqrt((squares / mixed**2) @ parts)
            share /= share.sum()
        return replace(self, share=0.8 * share + 0.2 * self.share)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """States, and the log of this density at each."""
        part = rng.choice(len(self.share), size, p=self.share)
        noise, rays = (
            rng.standard_normal((size, self.means.shape[1])),
            _directions(self.means)[part],
        )
        along = np.einsum("nd,nd->n", noise, rays) * (self.widths[part] - 1)
        state = self.means[part] + noise + along[:, None] * rays
        return state, special.logsumexp(self._log_parts(state) + np.log(self.share), axis=1)

    def _log_parts(self, state: Floats) -> Floats:
        rays = _directions(self.means)
        along = np.einsum("nd,pd->np", state, rays)
        past = along - np.linalg.norm(self.means, axis=1)
        squares = (state**2).sum(axis=1)[:, None] - along**2 + (past / self.widths) ** 2
        constants = (
            np.log(self.widths) * rays.any(axis=1) + state.shape[1] * math.log(2 * math.pi) / 2
        )
        return np.asarray(-squares / 2 - constants)


def _directions(points: Floats) -> Floats:
    return np.asarray(points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300))


def _peaks(
    pool: GroupedCopula, target: float, rng: np.random.Generator
) -> tuple[Floats, Floats, str]:
    """The distinct tops of the bound, their heights, and a warning if more may remain."""
    copula, exposure = pool.copula, pool.count * pool.weight
    factors, spare = copula.loadings.shape[1], np.zeros(int(math.isfinite(copula.df)))
    peaks: list[tuple[Floats, float]] = []

    def climb(start: Floats, *, held: bool = False) -> bool:
        bounds = [(-38.0, 38.0)] * len(start)
        bounds[-1] = (start[-1], start[-1]) if held else bounds[-1]
        given, options = (pool, target, [] if held else peaks), {"maxiter": 60, "ftol": 1e-5}
        found = optimize.minimize(_depth, start, given, jac=True, bounds=bounds, options=options)
        apart = min((float(np.linalg.norm(found.x - other)) for other, _ in peaks), default=np.inf)
        if apart > 0.5:
            peaks.append((found.x, -float(found.fun)))
        return apart > _NEW and -found.fun > max(height for _, height in peaks) - _DEPTH / 2

    together = _directions(exposure[None] @ copula.loadings)[0]
    ways, idle = sum(climb(np.r_[reach * together, spare]) for reach in (0, -3, 3)), 0
    for k in range(_MOST_CLIMBS):  # start where a few names, picked at random, would fail
        if factors == 1 or idle >= max(_PATIENCE, 3 * ways):
            doubt = ""
            break
        team = rng.choice(len(exposure), 1 + k % 5, p=exposure / exposure.sum())
        towards = _directions(copula.loadings[team].sum(axis=0, keepdims=True))[0]
        new = climb(np.r_[-(2 + len(team) / 2) * towards, spare])
        ways, idle = ways + new, 0 if new else idle + 1
    else:
        doubt = (
            f"the loss can be reached in over {ways} distinct ways, and those missed make it "
            "too low"
        )
    if math.isfinite(copula.df):  # a smaller scale stands in for worse factors, along a bent ridge
        for point, _ in sorted(peaks, key=lambda peak: -peak[1])[:4]:
            for step in (-3.0, -2.0, -1.0, 1.0, 2.0):
                climb(np.r_[point[:-1], np.clip(point[-1] + step, -38, 38)], held=True)
    points, heights = map(np.array, zip(*peaks, strict=True))
    kept = heights > heights.max() - _DEPTH
    return points[kept], heights[kept], doubt


def _depth(
    state: Floats, pool: GroupedCopula, target: float, known: list[tuple[Floats, float]]
) -> tuple[float, Floats]:
    """Minus the log of the state's density times the bound, and its gradient."""
    for point, height in known:  # a climb that nears a known peak is over
        if np.linalg.norm(state - point) < 0.3:
            return -height, np.zeros_like(state)
    copula, factors = pool.copula, pool.copula.loadings.shape[1]
    scale, below = np.ones(2)
    if math.isfinite(copula.df):
        scale, below = student_t.scale_at(state[-1] - np.array([0, 1e-5]), copula.df)[0]
    threshold, own = np.clip(copula.threshold, -1e100, 1e100), np.maximum(copula.own, _LEAST_NOISE)
    room = (threshold * scale - copula.loadings @ state[:factors]) / own
    inside = np.abs(room) < 36
    room = np.clip(room, -36, 36)
    default, weight = special.ndtr(room), np.minimum(pool.weight, target)
    theta = twist_to(pool, default[None], target, 40)[0]
    gain = np.expm1(theta * weight)
    bound = min(pool.count @ np.log1p(default * gain) - theta * target, 0.0)
    # θ is at its best, so its own change adds nothing to the gradient.
    pull = pool.count * inside * (gain / (1 + default * gain) * np.exp(-(room**2) / 2)) / own
    pull /= math.sqrt(2 * math.pi)
    gradient = np.r_[-pull @ copula.loadings, pull @ threshold * (scale - below) / 1e-5]
    return float(state @ state / 2 - bound), state - gradient[: len(state)]
