"""The loss distribution given the factor, where the names are independent. See the primer.

Start from a pool with no names, whose loss is 0. Add one group at a time: each of its possible
default counts shifts a copy of the distribution so far. Only positive numbers are added, so a
tiny probability keeps all its digits.
"""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tranchelab._checks import Floats
from tranchelab.contracts import Tranche
from tranchelab.exact.support import MAX_WORK, Support
from tranchelab.models.factor_pool import FactorPool


class ConditionalLoss:
    """Call it on scores z to get P(L = losses[k] | z), a row for each z."""

    def __init__(self, pool: FactorPool, grid_points: int | None = None) -> None:
        self.pool = pool
        self.support = Support.of(pool, grid_points)
        self.losses = self.support.losses
        names = int(pool.count.sum())
        if self.support.steps is not None and names * (len(self.losses) - 1) > MAX_WORK:
            raise ValueError(
                f"pool is too large for the exact recursion: {names:,} unequal names on "
                f"{len(self.losses):,} loss points, where the limit is {MAX_WORK:,} names × points."
                " Use exact.loss_distribution, or tranchelab.simulate"
            )
        self._log_choose = {n: _log_choose(n) for n in set(pool.count.tolist())}

    def __call__(self, z: Floats) -> Floats:
        return self.given(*self.pool.chances(z))

    def given(self, default: Floats, survival: Floats) -> Floats:
        """The same for any rows of each group's chances of default and survival."""
        rows = len(default)
        groups = [
            self._binomial(n, default[:, [g]], survival[:, [g]])
            for g, n in enumerate(self.pool.count.tolist())
        ]
        if self.support.steps is None:
            return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(rows, -1), groups)
        so_far = np.ones((rows, 1))
        for group, step in zip(groups, self.support.steps.tolist(), strict=True):
            so_far = add_group(so_far, group, step)
        return so_far

    def payoff(self, tranche: Tranche) -> Floats:
        """The tranche's loss at each point.

        A grid spreads the greatest loss to both sides of its true place. A tranche that reaches
        that far must count both sides, or the mean would not be kept.
        """
        if self.support.grid_error and tranche.attachment < self.pool.total <= tranche.detachment:
            return np.maximum(self.losses - tranche.attachment, 0) / tranche.width
        return tranche.loss(np.minimum(self.losses, self.pool.total))

    def _binomial(self, n: int, default: Floats, survival: Floats) -> Floats:
        if n == 1:
            return np.hstack([survival, default])
        with np.errstate(divide="ignore"):  # log 0 becomes a number, so that 0 × log 0 is 0
            log_p, log_q = np.maximum(np.log([default, survival]), -1e6)
        k = np.arange(n + 1.0)
        return np.asarray(np.exp(self._log_choose[n] + k * log_p + (n - k) * log_q))


def _log_choose(n: int) -> Floats:
    log_factorial = special.gammaln(np.arange(n + 1.0) + 1)
    return np.asarray(log_factorial[n] - log_factorial - log_factorial[::-1])


def add_group(so_far: Floats, group: Floats, step: float) -> Floats:
    """Convolve with a group whose k defaults, of chance group[:, k], cost k × step points."""
    rows, size = so_far.shape
    result = np.zeros((rows, size + math.ceil(step * (group.shape[1] - 1))))
    copy = np.empty_like(so_far)
    for k in range(group.shape[1]):
        shift, share = divmod(k * step, 1)
        for start, part in ((int(shift), 1 - share), (int(shift) + 1, share)):
            if part:
                np.multiply(so_far, part * group[:, k : k + 1], out=copy)
                result[:, start : start + size] += copy
    return result


def law_below(default: Floats, count: NDArray[np.int64], steps: Floats, points: int) -> Floats:
    """The same recursion name by name, for the lowest points only. Here a row is a point."""
    law, moved = np.zeros((2, points, len(default)))
    law[0], top = 1.0, 1
    default = np.ascontiguousarray(default.T)
    for p, q, n, step in zip(default, 1 - default, count.tolist(), steps.tolist(), strict=True):
        shift, share = int(step), step % 1
        for _ in range(n):
            size = max(min(top, points - shift), 0)
            hit = np.multiply(law[:size], p, out=moved[:size])
            law[:top] *= q
            if share:
                above = hit[: max(points - shift - 1, 0)]
                law[shift + 1 : shift + 1 + len(above)] += share * above
                hit *= 1 - share
            law[shift : shift + size] += hit
            top = min(top + math.ceil(step), points)
    return law
