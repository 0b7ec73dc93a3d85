"""The inner step: a tranche's legs from one state, by risk-neutral trials.

Each position has draws of its own, so that the positions' pricing errors are independent and
cancel in a large book. A default is settled in the middle of its step.

A senior tranche is seldom hit. With `aim`, each scenario takes the strongest of a few twists that
keeps its pool's mean loss short of the attachment. A tranche that is already in reach gets none.

Source: Gordy and Juneja, who suggest importance sampling here but give no scheme.
gordy-juneja-tranche.ipynb, "One trial".
"""

from concurrent.futures import Executor
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tranchelab.core import _checks
from tranchelab.core._checks import Floats
from tranchelab.core.estimate import PriceEstimate, warn_unreliable
from tranchelab.core.progress import shows_progress
from tranchelab.core.sampling.engine import SAMPLES, Run, Seed, Several
from tranchelab.core.sampling.moments import Moments
from tranchelab.core.settlement import price_estimate
from tranchelab.core.terms import Terms
from tranchelab.papers.gordy_juneja.book import Position, States, TrancheBook
from tranchelab.papers.gordy_juneja.model import Period, Twist

STEPS = 4  # a year. More cut the discretisation bias, and cost in proportion
_MOST_STEPS = 2000  # in one path. The limit bounds its time and memory
_BATCH_NUMBERS = 2**16  # names × paths. More save Python's overhead, but overflow the cache


@shows_progress
def position_prices(
    book: TrancheBook,
    *,
    steps: int = STEPS,
    aim: bool = True,
    samples: int = SAMPLES,
    rng: Seed = None,
    executor: Executor | None = None,
) -> list[PriceEstimate]:
    """Today's price of each position, by risk-neutral trials.

    Parameters
    ----------
    book : TrancheBook
        The positions and their market.
    steps : int
        The time steps per year. The bias falls as they rise. A path may have at most 2,000.
    aim : bool
        Whether to use importance sampling, which twists the common process towards each attachment.
    samples : int
        The number of trials for each position.
    rng : int or numpy.random.Generator, optional
        The seed. Without one, each call draws other numbers.
    executor : concurrent.futures.Executor, optional
        Workers to share the samples. They do not change the result.

    Returns
    -------
    list of PriceEstimate
        Both legs of each position, per unit of its notional.
    """
    run = Run.start(samples, rng, executor)
    steps = check_steps(book, steps)
    prices = []
    doubts = []
    for k, moments in enumerate(today(book, steps, aim, run)):
        if doubt := moments.doubt(0):
            doubts.append(f"position {k}: {doubt}")
        prices.append(price_estimate(run, moments, 0.0, doubt))
    warn_unreliable("; ".join(doubts))
    return prices


def check_steps(book: TrancheBook, steps: int) -> int:
    """Check the book, and a number of steps a year for it."""
    _checks.instance("book", book, TrancheBook, "TrancheBook(positions, model)")
    steps = _checks.count("steps", steps, least=1)
    years = max(book.horizon, *(position.maturity for position in book.positions))
    if steps * years > _MOST_STEPS:
        raise ValueError(
            f"a path can have at most {_MOST_STEPS:,} steps, got {steps:,} a year for {years:g}"
        )
    start = book._today()
    period = Period(1 / steps, 1, physical=False)
    for k, position in enumerate(book.positions):
        members = position._members
        hazard = book.model._rough_hazard(
            period, Twist(), start.common, start.own[:, members].T, members
        )
        loss = book._lgds.mean() * position._shares[members] @ hazard[:, 0]
        if loss > position.tranche.detachment / 2 or book.model._fastest_reversion / steps > 0.3:
            warn_unreliable(
                f"position {k} changes much within one step, which biases its price. Raise `steps`"
            )
            break
    return steps


def today(book: TrancheBook, steps: int, aim: bool, run: Run) -> list[Moments]:
    """The moments of each position's two legs at time zero."""
    return run.sum(partial(_chunk, book, steps, aim), width=len(book.positions)).parts


def draw_legs(
    book: TrancheBook, steps: int, aim: bool, rng: np.random.Generator, states: States, trials: int
) -> Floats:
    """Protection and annuity, each by scenario, trial and position."""
    legs = np.zeros((2, len(book.positions), len(states) * trials))
    for k, position in enumerate(book.positions):
        if position.maturity <= states.t:
            continue
        period = Period.of(position.maturity - states.t, steps, physical=False)
        twists = book.model._twists(period) if aim else [Twist()]
        choices = np.repeat(_choose_twists(book, k, period, twists, states), trials)
        size = max(_BATCH_NUMBERS // max(len(position._members), period.steps), 1)
        for choice, twist in enumerate(twists):
            paths = np.flatnonzero(choices == choice)
            for start in range(0, len(paths), size):
                some = paths[start : start + size]
                legs[:, k, some] = _trial(book, k, period, twist, rng, states, some // trials)
    return legs.reshape(2, -1, len(states), trials).transpose(0, 2, 3, 1)


def _chunk(
    book: TrancheBook, steps: int, aim: bool, rng: np.random.Generator, size: int
) -> Several[Moments]:
    legs = draw_legs(book, steps, aim, rng, book._today(), size)[:, 0]
    return Several([Moments.of(legs[:, :, k]) for k in range(legs.shape[2])])


def _choose_twists(
    book: TrancheBook, k: int, period: Period, twists: list[Twist], states: States
) -> NDArray[np.int64]:
    """Which twist each scenario takes."""
    position = book.positions[k]
    choices = np.zeros(len(states), dtype=np.int64)
    members = position._members
    short = np.arange(len(states))
    for twist in twists[1:]:
        cells = np.ix_(short, members)
        own = states.own[cells].T
        hazard = book.model._rough_hazard(period, twist, states.common[short], own, members)
        pds = -np.expm1(-hazard) * states.alive[cells].T
        # The mean loss to come in scenario s is LGD × Σ_n shares[n] × pds[n, s], over names n.
        more = book._lgds.mean() * np.einsum("n,ns->s", position._shares[members], pds)
        short = short[states.pool_loss[short, k] + more < position.tranche.attachment]
        choices[short] += 1
    return choices


def _trial(
    book: TrancheBook,
    k: int,
    period: Period,
    twist: Twist,
    rng: np.random.Generator,
    states: States,
    rows: NDArray[np.int64],
) -> Floats:
    """Both legs of one trial for each of these rows of the states."""
    position: Position = book.positions[k]
    members = position._members
    size = len(rows)
    first, last = rows[0], rows[-1] + 1
    own = states.own[first:last, members].T.astype(np.float32).take(rows - first, axis=1)
    alive = states.alive[first:last, members].T.take(rows - first, axis=1)
    common = book.model._draw_common(rng, period, twist, states.common[rows])

    # Count the dates that each name outlives. A name that is already gone outlives them all.
    barrier = rng.standard_exponential(own.shape, dtype=np.float32)
    np.copyto(barrier, np.inf, where=~alive)
    outlived = np.zeros(own.shape, np.int16)
    safe = np.empty(own.shape, bool)
    for hazard in book.model._hazards(rng, period, common.path, own, members):
        outlived += np.less_equal(hazard, barrier, out=safe)

    failed = np.flatnonzero(outlived < period.steps)
    name, path = np.divmod(failed, size)
    cell = outlived.ravel()[failed].astype(np.int64) * size + path
    losses = position._shares[members][name] * book._draw_lgds(rng, len(failed))
    by_step = np.bincount(cell, losses, period.steps * size).reshape(-1, size)
    pool_loss = np.vstack([states.pool_loss[rows, k], by_step])
    for before, after in pairwise(pool_loss):  # far quicker than cumsum down a column
        after += before
    lost = position.tranche.loss(pool_loss)
    paid = ended = np.diff(lost, axis=0)
    left = 1 - lost[0]
    if position._single:
        left = alive[0]
        ended = (outlived == np.arange(period.steps)[:, None]).astype(float)

    terms = Terms(period.years, book.rate, None)
    discount, premium = terms.unit_loss(period.dates - period.step / 2)
    weight = np.exp(common.log_weight)  # on what defaults change, and not on the riskless part
    # On path p, each leg sums over steps s: Σ_s discount[s] paid[s, p], Σ_s premium[s] ended[s, p].
    protection = weight * np.einsum("s,sp->p", discount, paid)
    annuity = left * terms.riskless_annuity - weight * np.einsum("s,sp->p", premium, ended)
    return np.array([protection, annuity])
