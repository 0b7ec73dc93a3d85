"""Glasserman and Li's two-step importance sampling. See the chapter on choosing a method.

Step one draws the factors, and a t copula's scale, from near where the loss is likeliest to be
reached (`shifts`). Step two twists the names' defaults, if their mean loss still falls short.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tranchelab._checks import Floats
from tranchelab.contracts import Tranche, check_tranche
from tranchelab.estimate import Estimate
from tranchelab.models.grouped import GroupedCopula
from tranchelab.models.kinds import Model
from tranchelab.portfolio import Portfolio
from tranchelab.simulate.averaging import average, certain
from tranchelab.simulate.crude import Payoff, draw_counts, weigh
from tranchelab.simulate.engine import SAMPLES, Run, Seed
from tranchelab.simulate.shifts import Shifts, twist_to
from tranchelab.simulate.twisting import draw_hits

_PILOT = 1000  # samples at most, and never more than a quarter of the run's


def tranche_loss_two_step(
    pool: Portfolio,
    model: Model,
    tranche: Tranche,
    t: float | None = None,
    *,
    samples: int = SAMPLES,
    rng: Seed = None,
    executor: Executor | None = None,
) -> Estimate:
    """The tranche's expected loss under any Gaussian or t copula, aimed at its attachment."""
    run = Run.start(samples, rng, executor)
    check_tranche(tranche)
    return aimed_payoff(run, GroupedCopula.of(pool, model, t), tranche.loss, tranche.attachment)


def aimed_payoff(run: Run, pool: GroupedCopula, payoff: Payoff, start: float) -> Estimate:
    """The mean of a payoff that is zero up to the loss `start`, and never falls after it."""
    least, most = payoff(np.array(pool.loss_range))
    if least == most:
        return certain(run, least)
    target = reachable(pool, start)
    shifts = Shifts.towards(pool, target, run.rng)
    sampler, width = (
        _Sampler(pool, shifts.evened(), target, payoff),
        max(*pool.copula.loadings.shape, len(shifts.share)),
    )
    pilot = replace(run, samples=max(min(_PILOT, run.samples // 4), 2))
    rows = np.vstack(pilot.sum(partial(_pilot, sampler), width=width))
    sampler = replace(sampler, shifts=shifts.tuned(rows[:, 1:], rows[:, 0]))
    advice = "Try simulate.tranche_loss_crude" if shifts.doubt else "Raise `samples`"
    return average(run, sampler, width=width, advice=advice, known=shifts.doubt)


def reachable(pool: GroupedCopula, loss: float) -> float:
    """About the next loss past this one, but short of the greatest, which no twist attains."""
    least = pool.weight[pool.weight > 0].min()
    return float(min(loss + 0.9 * least, pool.loss_range[1] - least / 4))


@dataclass(frozen=True, eq=False)
class _Sampler:
    pool: GroupedCopula
    shifts: Shifts
    target: float
    payoff: Payoff

    def __call__(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        return self.draw(rng, size)[1:]

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Floats]:
        """States, payoffs and log weights."""
        pool = self.pool
        state, log_proposal = self.shifts.draw(rng, size)
        log_weights = pool.copula.log_density(state) - log_proposal
        default, survival = pool.copula.chances(state)
        losses, short = np.empty(size), weigh(default, pool.count * pool.weight) < self.target
        losses[~short] = weigh(draw_counts(rng, pool.count, default[~short]), pool.weight)
        if short.any():
            default, survival = default[short], survival[short]
            theta, targets = (
                twist_to(pool, default, self.target, 6),
                np.full(len(default), self.target),
            )
            losses[short], log_ratio = draw_hits(pool, default, survival, targets, theta, rng)
            log_weights[short] += log_ratio
        return state, self.payoff(losses).astype(float), log_weights


def _pilot(sampler: _Sampler, rng: np.random.Generator, size: int) -> list[Floats]:
    state, values, log_weights = sampler.draw(rng, size)
    with np.errstate(divide="ignore"):
        return [np.column_stack([2 * (np.log(values) + log_weights), state])]
