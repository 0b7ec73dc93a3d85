"""A book's mark-to-market loss as a nested problem: Gordy and Juneja's five outer steps.

1. Draw every intensity up to the horizon, under the physical measure.
2. Draw the defaults and their recoveries. In order of time, erode each tranche and pay its loss.
3. Add up the premium, on what was left of the tranche at each moment.
4. Reprice every position at the horizon. This is the inner step, in `inner_step`.
5. Discount it all, and take it from today's value.

Cash earns the riskless rate until the horizon. Losses are fractions of the gross notional.

Source: Gordy and Juneja. gordy-juneja-cdo.ipynb, "The outer and inner steps".
"""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import integrate

from tranchelab.core import _checks
from tranchelab.core._checks import Floats
from tranchelab.core.progress import shows_progress
from tranchelab.core.sampling.engine import Run, Seed
from tranchelab.core.settlement import running_losses
from tranchelab.core.terms import Terms
from tranchelab.papers.gordy_juneja import repricing
from tranchelab.papers.gordy_juneja.book import States, TrancheBook
from tranchelab.papers.gordy_juneja.duffie_garleanu import DuffieGarleanu
from tranchelab.papers.gordy_juneja.inner_step import STEPS, check_steps, draw_legs, today
from tranchelab.papers.gordy_juneja.model import CommonPaths, Period, Twist
from tranchelab.papers.gordy_juneja.nested_problem import Scenarios
from tranchelab.papers.gordy_juneja.resampling import Sieve

_MOST_NUMBERS = 2**20  # scenarios × trials × positions. More save calls, but take more memory


@shows_progress
def mark_to_market(
    book: TrancheBook,
    *,
    steps: int = STEPS,
    samples: int = 20_000,
    rng: Seed = None,
    executor: Executor | None = None,
) -> "MarkToMarket":
    """The book's loss at its horizon, ready for the nested estimators.

    Today's prices are exact where they can be. Otherwise they are simulated, and their error joins
    that of every nested estimate.

    Parameters
    ----------
    book : TrancheBook
        The positions and their market.
    steps : int
        The time steps per year. The bias falls as they rise. A path may have at most 2,000.
    samples : int
        The number of trials for today's prices, if they are simulated.
    rng : int or numpy.random.Generator, optional
        The seed. Without one, each call draws other numbers.
    executor : concurrent.futures.Executor, optional
        Workers to share the samples. They do not change the result.

    Returns
    -------
    MarkToMarket
        The nested problem. Its losses are discounted to today, as fractions of the gross notional.
    """
    run = Run.start(samples, rng, executor)
    steps = check_steps(book, steps)
    if repricing.obstacle(book):
        moments = today(book, steps, True, run)
        legs = np.array([[each.mean(0), each.mean(1)] for each in moments])
    else:
        moments = []
        legs = np.array([[p.protection, p.annuity] for p in repricing.position_prices(book)])
    given = np.array([position.spread for position in book.positions], dtype=float)
    spreads = np.where(np.isnan(given), legs[:, 0] / np.maximum(legs[:, 1], 1e-300), given)
    errors = [
        weight * each.stderr_of_gap(spread)
        for weight, each, spread in zip(book.weights, moments, spreads, strict=False)
    ]
    values = spreads * legs[:, 1] - legs[:, 0]
    return MarkToMarket(book, steps, spreads, values, math.hypot(*errors))


@dataclass(frozen=True, eq=False, repr=False)
class MarkToMarket:
    """A nested problem, made by `mark_to_market`.

    A scenario is a record with these fields:

    - `common` and `integral`: the common process at the horizon, and its integral up to it;
    - `own` and `alive`, for each name: its own part of the state, and whether it has survived;
    - `pool_loss`, `premium` and `protection`, for each position. The legs are accrued values.

    Attributes
    ----------
    book : TrancheBook
        The positions and their market.
    steps : int
        The time steps per year.
    spreads, values : ndarray
        Each position's premium per year and its value today, per unit of its notional, to the
        seller of protection.
    shared_error : float
        The standard error of the book's value today, as a fraction of the gross notional.
    twist : Twist
        The outer step's change of measure, set by `twisted`.
    sieve : Sieve or None
        The outer step's importance resampling, set by `sifted`.
    aim : bool
        Whether the inner step uses importance sampling, set by `aimed`.
    """

    book: TrancheBook
    steps: int
    spreads: Floats
    values: Floats
    shared_error: float
    twist: Twist = field(default_factory=Twist)
    sieve: Sieve | None = None
    aim: bool = False

    def twisted(self, twist: Twist) -> Self:
        """The same problem, with importance sampling in the outer step.

        Parameters
        ----------
        twist : Twist
            The change of measure for the common process, such as `learn_twist` gives.

        Returns
        -------
        MarkToMarket
            A copy with this twist in place of any other.
        """
        self.book.model._check_twist(self._period, twist)
        return replace(self, twist=twist)

    def sifted(self, sieve: Sieve) -> Self:
        """The same problem, with importance resampling of each scenario's common path.

        Parameters
        ----------
        sieve : Sieve
            The score by which one path is picked from several, such as `learn_sieve` gives.

        Returns
        -------
        MarkToMarket
            A copy with this sieve in place of any other.
        """
        _checks.instance("sieve", sieve, Sieve, "simulate.learn_sieve(problem, 0.99)")
        return replace(self, sieve=sieve)

    def aimed(self) -> Self:
        """The same problem, with importance sampling in the inner step.

        Returns
        -------
        MarkToMarket
            A copy with its trials twisted towards each tranche's attachment.
        """
        return replace(self, aim=True)

    @property
    def width(self) -> int:
        """About how many numbers a scenario takes to draw."""
        paths = self.book.names + (self.sieve.candidates if self.sieve else 1)
        return max(paths * self._period.steps // 4, len(self.book.positions))

    def outer(self, rng: np.random.Generator, size: int) -> tuple[Scenarios, Floats]:
        """Steps 1 to 3: draw scenarios up to the horizon.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        size : int
            The number of scenarios.

        Returns
        -------
        scenarios : ndarray
            A record for each, with the fields that the class lists.
        log_weights : ndarray
            Their log likelihood ratios.
        """
        book = self.book
        size = _checks.count("size", size, least=1)
        start, _ = book.model._today(book.names)
        starts = np.full(size * (self.sieve.candidates if self.sieve else 1), start)
        common = book.model._draw_common(rng, self._period, self.twist, starts)
        common = self.sieve._pick(rng, common) if self.sieve else common
        return self._draw_names(rng, common), common.log_weight

    def inner(self, rng: np.random.Generator, scenarios: Scenarios, trials: int) -> Floats:
        """Steps 4 and 5: reprice the book in each scenario, and find its loss.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        scenarios : ndarray
            Records from `outer`.
        trials : int
            The number of inner trials in each scenario.

        Returns
        -------
        ndarray
            The loss as a fraction of the gross notional, with a row a scenario and a column a
            trial.
        """
        size = max(_MOST_NUMBERS // (_checks.count("trials", trials, 1) * len(self.values)), 1)
        losses = np.empty((len(scenarios), trials))
        for start in range(0, len(scenarios), size):
            each = self.position_losses(rng, scenarios[start : start + size], trials)
            # losses[s, t] = Σ_k each[s, t, k] × weights[k], for scenario s, trial t, position k
            losses[start : start + size] = np.einsum("stk,k->st", each, self.book.weights)
        return losses

    @shows_progress
    def position_losses(
        self, rng: np.random.Generator, scenarios: Scenarios, trials: int
    ) -> Floats:
        """What a unit of sold protection loses in each position, discounted to today.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        scenarios : ndarray
            Records from `outer`.
        trials : int
            The number of inner trials in each scenario.

        Returns
        -------
        ndarray
            The loss per unit of the position's notional, by scenario, trial and position.
        """
        trials = _checks.count("trials", trials, least=1)
        states = self._states(scenarios)
        legs = draw_legs(self.book, self.steps, self.aim, rng, states, trials)
        return self._losses(scenarios[:, None], legs)

    @shows_progress
    def exact_position_losses(self, scenarios: Scenarios) -> Floats:
        """`position_losses` with exact prices in place of the inner step.

        The book must be one that `exact.position_prices` takes.

        Parameters
        ----------
        scenarios : ndarray
            Records from `outer`.

        Returns
        -------
        ndarray
            The loss per unit of the position's notional, by scenario and position.
        """
        return self._losses(scenarios, repricing.legs(self.book, self._states(scenarios)))

    def __repr__(self) -> str:
        extras = ", sifted" * bool(self.sieve) + ", aimed" * self.aim
        return f"<MarkToMarket: {len(self.values)} positions, {self.twist}{extras}>"

    @property
    def _period(self) -> Period:
        return Period.of(self.book.horizon, self.steps, physical=True)

    def _draw_names(self, rng: np.random.Generator, common: CommonPaths) -> Scenarios:
        """The rest of steps 1 to 3, given the common paths."""
        book = self.book
        period = self._period
        size = len(common.final)
        _, own = book.model._today(book.names)
        hazards, own = book.model._follow(rng, period, common.path, np.outer(own, np.ones(size)))
        times = _default_times(hazards, rng.standard_exponential(own.shape), period.step)

        names = (book.names,)
        positions = (len(book.positions),)
        fields = [("common", float, ()), ("integral", float, ()), ("own", float, names)]
        fields += [(each, float, positions) for each in ("pool_loss", "premium", "protection")]
        scenarios = np.zeros(size, [*fields, ("alive", bool, names)])
        scenarios["common"] = common.final
        scenarios["integral"] = common.integral
        scenarios["own"] = own.T
        scenarios["alive"] = np.isinf(times.T)
        self._settle(rng, times.T, scenarios)
        return scenarios

    def _states(self, scenarios: Scenarios) -> States:
        if "pool_loss" not in (getattr(getattr(scenarios, "dtype", None), "names", None) or ()):
            raise TypeError("scenarios must be the first of the two things that `outer` returns")
        fields = (scenarios[name] for name in ("common", "own", "alive", "pool_loss"))
        return States(self.book.horizon, *fields)

    def _losses(self, scenarios: Scenarios, legs: Floats) -> Floats:
        worth = scenarios["premium"] - scenarios["protection"] + self.spreads * legs[1] - legs[0]
        return np.asarray(self.values - math.exp(-self.book.rate * self.book.horizon) * worth)

    def _settle(self, rng: np.random.Generator, times: Floats, scenarios: Scenarios) -> None:
        """Go through each scenario's defaults in order, and fill in its losses and cash."""
        book = self.book
        size = len(times)
        row, name = np.nonzero(np.isfinite(times))
        order = np.lexsort((times[row, name], row))
        when = times[row, name][order]
        name = name[order]
        lgd = book._draw_lgds(rng, len(row))
        growth = math.exp(book.rate * book.horizon)
        for k, position in enumerate(book.positions):
            terms = Terms(min(position.maturity, book.horizon), book.rate, None)
            share = position._shares[name] * (when <= terms.maturity)
            before, after = running_losses(row, share * lgd)
            paid = position.tranche.loss(after) - position.tranche.loss(before)
            discount, premium = terms.unit_loss(when)
            lost = np.bincount(row, premium * (share if position._single else paid), size)
            scenarios["pool_loss"][:, k] = np.bincount(row, share * lgd, size)
            scenarios["protection"][:, k] = growth * np.bincount(row, discount * paid, size)
            scenarios["premium"][:, k] = growth * self.spreads[k] * (terms.riskless_annuity - lost)


def losses_given_paths(
    problem: MarkToMarket, rng: np.random.Generator, paths: Floats, trials: int
) -> Floats:
    """The book's loss in each scenario, along common paths that the caller has drawn.

    `paths` has a column a scenario, and a row for each of some equally spaced dates from today to
    the horizon. Those must include the problem's own dates. Each price takes `trials` trials.
    """
    if not isinstance(problem.book.model, DuffieGarleanu):
        raise TypeError(f"the paths are those of DuffieGarleanu, got {problem.book.model!r}")
    steps = problem._period.steps
    stride, extra = divmod(len(paths) - 1, steps)
    if np.ndim(paths) != 2 or stride < 1 or extra:
        raise ValueError(
            f"paths must have a row a date, over a multiple of {steps} steps, and a column a "
            f"scenario, got the shape {np.shape(paths)}"
        )
    paths = np.maximum(paths, 0)  # a normal step can end just below zero
    step = problem._period.step / stride
    integrals = integrate.cumulative_trapezoid(paths, dx=step, axis=0, initial=0)[stride::stride]
    common = CommonPaths(integrals, integrals[-1], paths[-1], np.zeros(paths.shape[1]))
    return np.asarray(problem.inner(rng, problem._draw_names(rng, common), trials).mean(axis=1))


def _default_times(hazards: Floats, barrier: Floats, step: float) -> Floats:
    """When each hazard passes its barrier, taking it as straight between dates. Never is inf."""
    times = np.full(barrier.shape, np.inf)
    failed = hazards[-1] > barrier
    path = np.vstack([np.zeros(failed.sum()), hazards[:, failed]])
    threshold = barrier[failed]
    k = (path[1:] <= threshold).sum(axis=0)
    column = np.arange(len(threshold))
    low, high = path[k, column], path[k + 1, column]
    times[failed] = step * (k + (threshold - low) / (high - low))
    return times
