"""A pool's VaR, ES and contributions, for where no exact value exists."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from tranchelab import _checks
from tranchelab._checks import Floats
from tranchelab.contracts import TIE
from tranchelab.estimate import Estimate, warn_unreliable
from tranchelab.models.grouped import GroupedCopula
from tranchelab.models.kinds import Model
from tranchelab.portfolio import Portfolio
from tranchelab.simulate.crude import draw_counts, weigh
from tranchelab.simulate.engine import SAMPLES, Run, Seed
from tranchelab.simulate.quantiles import LossSample
from tranchelab.simulate.shifts import Shifts
from tranchelab.simulate.two_step import reachable

_MOST_SAMPLES = 20_000_000  # a quantile keeps each one's loss


@dataclass(frozen=True, eq=False)
class TailRisk:
    """The `sample` of losses, its measures, and each name's part of the ES with its error."""

    sample: LossSample
    value_at_risk: Estimate
    expected_shortfall: Estimate
    contributions: Floats
    contribution_errors: Floats


def tail_risk(
    pool: Portfolio,
    model: Model,
    level: float,
    t: float | None = None,
    *,
    samples: int = SAMPLES,
    rng: Seed = None,
    executor: Executor | None = None,
) -> TailRisk:
    """VaR, ES and the names' contributions under a Gaussian or t copula, with the factors shifted.

    One run of `samples` finds the VaR, and a second the contributions. A name's is its chance of
    default, times the chance that the others then put the pool in its tail. They are scaled to add
    up to the ES.
    """
    run, groups = Run.start(samples, rng, executor), GroupedCopula.of(pool, model, t)
    tail = 1 - _checks.number("level", level, _checks.LEVEL)
    if not 1000 <= run.samples <= _MOST_SAMPLES:
        raise ValueError(f"samples must be from 1,000 to {_MOST_SAMPLES:,}, got {run.samples:,}")
    if groups.loss_range[0] == groups.loss_range[1]:
        raise ValueError(
            f"the pool's loss is certain to be {groups.loss_range[0]:g}: it has no tail"
        )
    width, dimension = max(groups.copula.loadings.shape), groups.copula.dimension
    shifts = Shifts(np.zeros((1, dimension)), np.ones(1), np.ones(1))
    for _ in range(8):  # each pilot aims the next at the farthest loss that it saw well
        losses, logs = np.hstack(
            replace(run, samples=300).sum(partial(_losses, groups, shifts), width)
        )
        wanted, seen = LossSample(losses, logs)._quantile(tail), float(np.quantile(losses, 0.95))
        shifts = Shifts.towards(groups, reachable(groups, min(wanted, seen)), run.rng)
        shifts = replace(
            shifts, share=np.r_[0.15, 0.85 * shifts.share[1:] / shifts.share[1:].sum()]
        )
        if wanted <= seen:
            break
    warn_unreliable(shifts.doubt)
    width = max(width, len(shifts.share))
    sample = LossSample(*np.hstack(run.sum(partial(_losses, groups, shifts), width)))
    var, es = sample.value_at_risk(level), sample.expected_shortfall(level)
    past, at = (sample.weights @ side for side in _sides(sample.losses, var.value))
    task = partial(_contributions, groups, shifts, var.value, (tail * run.samples - past) / at)
    sums = run.sum(task, width)
    ratio = sums.own / sums.total  # of each group's name, in the sum over all names
    error = np.sqrt(
        np.maximum(sums.square - 2 * ratio * sums.cross + ratio**2 * sums.total_square, 0)
    )
    errors = np.hypot(es.value * error / sums.total, ratio * es.stderr)
    var, es = (replace(each, seconds=run.seconds) for each in (var, es))
    return TailRisk(sample, var, es, es.value * ratio[groups.places], errors[groups.places])


@dataclass(frozen=True, eq=False)
class _Sums:
    """Sums over the samples of one name's term in each group, of all names', and of products."""

    own: Floats
    square: Floats
    cross: Floats
    total: float
    total_square: float

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def _draw(
    pool: GroupedCopula, shifts: Shifts, rng: np.random.Generator, size: int
) -> tuple[Floats, Floats, Floats]:
    state, log_proposal = shifts.draw(rng, size)
    default = pool.copula.chances(state)[0]
    return (
        default,
        draw_counts(rng, pool.count, default),
        pool.copula.log_density(state) - log_proposal,
    )


def _losses(
    pool: GroupedCopula, shifts: Shifts, rng: np.random.Generator, size: int
) -> list[Floats]:
    _, counts, log_weights = _draw(pool, shifts, rng, size)
    return [np.array([weigh(counts, pool.weight).round(12), log_weights])]


def _sides(losses: Floats, var: float) -> tuple[Floats, Floats]:
    gap = losses - var
    return (gap > 100 * TIE).astype(float), (np.abs(gap) <= 100 * TIE).astype(float)


def _contributions(
    pool: GroupedCopula,
    shifts: Shifts,
    var: float,
    atom: float,
    rng: np.random.Generator,
    size: int,
) -> _Sums:
    default, counts, log_weights = _draw(pool, shifts, rng, size)
    loss, gone = weigh(counts, pool.weight)[:, None], counts / pool.count
    (past, at), (past_with, at_with) = _sides(loss, var), _sides(loss + pool.weight, var)
    worst = gone * (past + atom * at) + (1 - gone) * (past_with + atom * at_with)
    own = np.exp(log_weights)[:, None] * default * worst * pool.weight
    total = weigh(own, pool.count.astype(float))
    cross = np.einsum("ng,n->g", own, total)
    return _Sums(own.sum(axis=0), (own**2).sum(axis=0), cross, total.sum(), (total**2).sum())
