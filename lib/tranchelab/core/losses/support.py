"""The values that a pool's loss can take.

There are three cases. If the weights are multiples of one unit, the loss lives on a lattice. If
there are few groups, we can list every combination of their default counts. Both are exact.
Otherwise we lay a grid and split each group's loss between its two nearest points, in the
proportions that keep its mean.

methods.ipynb, "The recursion, on a coarse grid".
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Self

import numpy as np

from tranchelab.core._checks import Floats
from tranchelab.core.contracts import TIE
from tranchelab.core.copulas.groups import Groups

# Higher limits keep more pools exact, and cost time and memory.
MAX_POINTS = 2**17  # of an exact support, unless all the names are alike
MAX_WORK = 50_000_000  # names × points, when the names are added one by one
GRID_POINTS = 4096  # by default, for a step under 3 bp of the total. More are finer, but slower


@dataclass(frozen=True, eq=False)
class Support:
    """The possible `losses`, and how many points one default in each group moves the loss.

    `steps` is None if `losses` lists the combinations, which come unsorted and may repeat.
    `grid_error` bounds the root-mean-square distance between the true loss and its grid point.
    """

    losses: Floats
    steps: Floats | None
    grid_error: float = 0.0

    @classmethod
    def of(cls, pool: Groups, grid_points: int | None = None) -> Self:
        """The smallest exact support within the limits, or else a grid."""
        log_combinations = np.log1p(pool.count).sum()
        steps = whole_steps(pool.weight)
        units = math.inf if steps is None else float(steps @ pool.count)
        if len(pool.count) == 1 or log_combinations <= math.log(min(units + 1, MAX_POINTS)):
            parts = [w * np.arange(n + 1.0) for n, w in zip(pool.count, pool.weight, strict=True)]
            return cls(np.minimum(reduce(np.add.outer, parts).ravel(), pool.total), None)
        return cls._evenly(pool, steps, grid_points)

    @classmethod
    def evenly(cls, pool: Groups, grid_points: int | None = None) -> Self:
        """Evenly spaced losses: a lattice if there is one within the limits, or else a grid."""
        return cls._evenly(pool, whole_steps(pool.weight), grid_points)

    @classmethod
    def _evenly(cls, pool: Groups, steps: Floats | None, grid_points: int | None) -> Self:
        names = int(pool.count.sum())
        units = math.inf if steps is None else float(steps @ pool.count)
        if units < MAX_POINTS and names * units <= MAX_WORK:
            return cls(np.linspace(0, pool.total, int(units) + 1).astype(float), steps)

        unit = pool.total / (grid_points or max(GRID_POINTS, 4 * names))
        steps = pool.weight / unit
        # Splitting a loss that lies a share f of the way between two points adds variance f(1 − f).
        share = np.where(pool.count == 1, steps % 1, 0.5)
        variance = (share * (1 - share)) @ np.minimum(pool.count * pool.pd, 1)
        points = int(np.ceil(steps * pool.count).sum()) + 1
        return cls(np.arange(points, dtype=np.float64) * unit, steps, unit * math.sqrt(variance))


def whole_steps(weight: Floats) -> Floats | None:
    """The weights as whole multiples of their greatest common unit, if they have one."""
    largest = weight.max()
    if largest == 0:
        return np.zeros_like(weight)
    units = 1  # in the largest weight
    for ratio in np.unique(weight / largest):
        fraction = Fraction(ratio).limit_denominator(MAX_POINTS)
        units = math.lcm(units, fraction.denominator)
        if units > MAX_POINTS or abs(fraction - ratio) > TIE * ratio:
            return None
    return np.asarray(np.rint(weight / largest * units))
