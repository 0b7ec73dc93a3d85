"""Tranche prices under the Duffie–Gârleanu model, with no sampling.

A name survives if neither its own intensity nor the common one kills it, and the two are
independent. So the survivors at a date are counted in two stages.

1. Own intensities. The transform gives each name's chance, and a recursion the law of the count.
2. The common intensity thins those s names to m, each with the chance exp(−Λ), where Λ is its
   integral. The law of m is an alternating sum of the transform φ(k) = E[exp(−kΛ)], which loses
   every digit. That sum is a divided difference, so Cauchy's formula turns it into an integral
   around the points k, whose terms are all of order one.

The legs are then integrals of the expected tranche loss over time.

gordy-juneja-tranche.ipynb, "An exact price to check against".
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from tranchelab.core import _checks
from tranchelab.core._checks import Floats
from tranchelab.core.contracts import TIE, Price
from tranchelab.core.losses.counting import at_least
from tranchelab.core.losses.support import whole_steps
from tranchelab.core.progress import shows_progress
from tranchelab.papers.gordy_juneja.affine import BasicAffine, Complexes
from tranchelab.papers.gordy_juneja.book import Position, States, TrancheBook
from tranchelab.papers.gordy_juneja.duffie_garleanu import DuffieGarleanu

_MOST_NAMES = 250  # in one pool. The thinning table grows as the square of this
_MOST_UNITS = 100  # in the largest loss given default. More allow finer recoveries, but cost more
# Gauss–Legendre nodes in time for prices at the horizon, where there are many scenarios. More cut
# the error, and cost in proportion. Today's prices take 64.
_DATES = 12
# Scenarios × dates × names. More save Python's overhead, but overflow the cache.
_BATCH_NUMBERS = 2**15


@shows_progress
def position_prices(book: TrancheBook) -> list[Price]:
    """Today's price of each position, with no sampling.

    Parameters
    ----------
    book : TrancheBook
        Its model must be `DuffieGarleanu`. Each pool must weigh its names equally, and have at most
        250. Random recoveries must lie on a grid, such as whole per cents.

    Returns
    -------
    list of Price
        Both legs of each position, per unit of its notional.

    Examples
    --------
    >>> import tranchelab as tl
    >>> flat = tl.BasicAffine(reversion=1.0, mean=0.01, volatility=0.0)
    >>> book = tl.TrancheBook([tl.Position.cds(0, 1)], tl.DuffieGarleanu(flat, flat))
    >>> round(position_prices(book)[0].spread, 8)
    0.012
    """
    _checks.instance("book", book, TrancheBook, "TrancheBook(positions, model)")
    return [Price(*each) for each in legs(book, book._today(), 64)[:, 0].T.tolist()]


def obstacle(book: TrancheBook) -> str:
    """Why this book has no exact prices. Empty if it has."""
    if not isinstance(book.model, DuffieGarleanu):
        return f"exact prices need the DuffieGarleanu model, got {book.model!r}"
    for k, position in enumerate(book.positions):
        shares = position._shares[position._members]
        if np.ptp(shares) > TIE * shares.max() or len(shares) > _MOST_NAMES:
            return (
                f"exact prices need pools of at most {_MOST_NAMES} equal exposures, but position "
                f"{k} has {len(shares)}, from {shares.min():.3g} to {shares.max():.3g} of its pool"
            )
    units = whole_steps(book._lgds)
    if units is None or units.max() > _MOST_UNITS:
        return f"exact prices need random recoveries in whole per cents, got {book.recovery}"
    return ""


def legs(book: TrancheBook, states: States, dates: int = _DATES) -> Floats:
    """Protection and annuity, each with a row a scenario and a column a position."""
    if reason := obstacle(book):
        raise ValueError(f"{reason}. Use simulate.position_prices")
    assert isinstance(book.model, DuffieGarleanu)
    x, w = legendre.leggauss(dates)
    u = np.r_[(x + 1) / 2, 1.0]  # t = years × u², so that a sudden loss is resolved too
    result = np.zeros((2, len(states), len(book.positions)))
    for maturity in {each.maturity for each in book.positions if each.maturity > states.t}:
        chosen = {k: each for k, each in enumerate(book.positions) if each.maturity == maturity}
        names = max(len(each._members) for each in chosen.values())
        times = (maturity - states.t) * u**2
        discount = np.exp(-book.rate * times)
        span = discount * (maturity - states.t) * u * np.r_[w, 0.0]
        payments = book.rate * span + discount * (u == 1)  # by parts: B(T) F(T) + r ∫ B F dt
        alpha, beta = (each.real for each in book.model.own._exponents(times, -1))
        size = max(_BATCH_NUMBERS // (names * len(times)), 1)
        for start in range(0, len(states), size):
            rows = slice(start, start + size)
            some = states[rows]
            thinning = _thinning(book.model.common, times, some.common, names)
            own = np.exp(alpha[:, None] + beta[:, None] * some.own[:, None]) * some.alive[:, None]
            spared = np.zeros((len(chosen), len(some), len(times), names + 1))
            for law, position in zip(spared, chosen.values(), strict=True):
                law[:, :, : len(position._members) + 1] = _count(own[:, :, position._members])
            thinned = (spared.transpose(1, 2, 0, 3) @ thinning).transpose(2, 0, 1, 3)
            for left, (k, position) in zip(thinned, chosen.items(), strict=True):
                payoff = _payoff(position, book._lgds, some, some.pool_loss[:, k])
                # lost[s, t] = Σ_m P(m names left)[s, t] × payoff[s, m], in scenario s at date t
                lost = np.einsum("stm,sm->st", left[:, :, : payoff.shape[1]], payoff)
                before = position.tranche.loss(some.pool_loss[:, [k]])
                result[0, rows, k] = (lost - before) @ payments
                result[1, rows, k] = (left[:, :, 1] if position._single else 1 - lost) @ span
    return np.maximum(result, 0)


def _count(own: Floats) -> Floats:
    """The Poisson-binomial P(their own intensities spare s names), by scenario, date and s."""
    scenarios, dates, n = own.shape
    chances = own.reshape(-1, n)
    tails = at_least(chances, 1 - chances, n, range(n))
    tails[:-1] -= tails[1:]
    return tails.T.reshape(scenarios, dates, n + 1)


def _thinning(process: BasicAffine, times: Floats, start: Floats, n: int) -> Floats:
    """P(the common intensity spares m of s names), by scenario, date, s and m."""
    z, kernel = _contour(n)
    alpha, beta = process._exponents(times[:, None], -z)
    table = np.zeros((len(start), len(times), n + 1, n + 1))
    row = table[:, :, n]
    row[:, :, 1:] = (np.exp(alpha + beta * start[:, None, None]) @ kernel).real
    row[:, :, 0] = 1 - row.sum(axis=2)
    for s in range(n, 0, -1):  # leave out one of the s names, at random
        m = np.arange(s)
        table[:, :, s - 1, :s] = row = row[:, :, :-1] * (1 - m / s) + row[:, :, 1:] * ((m + 1) / s)
    return table


@lru_cache(maxsize=16)
def _contour(n: int) -> tuple[Complexes, Complexes]:
    """Points z on half a circle around 1, …, n, and their weights in P(m of n) for m from 1.

    That chance is −(1/2πi) ∮ φ(z) (n!/m!) / ((m − z) ⋯ (n − z)) dz. The points crowd on the left,
    where the circle passes between the first pole and the edge of the transform.
    """
    left, right = 0.5, 3.0 * n + 6
    count = math.ceil(12 * math.sqrt(right))
    crowding = math.sqrt(0.4 / right)
    t = np.tan(np.pi * (np.arange(count) + 0.5) / (2 * count))
    z = right + (left - right) / (1 + 1j * crowding * t)
    dz = 1j * crowding * (right - left) * (1 + t * t) / (1 + 1j * crowding * t) ** 2 / 2
    k = np.arange(1, n + 1)
    products = np.cumprod((k / (k - z[:, None]))[:, ::-1], axis=1)[:, ::-1] / k
    return z, products * (dz / (1j * count))[:, None]  # the points run clockwise


def _payoff(position: Position, lgds: Floats, states: States, pool_loss: Floats) -> Floats:
    """The expected tranche loss if m names are left, by scenario and m."""
    n = len(position._members)
    tranche = position.tranche
    alive = states.alive[:, position._members].sum(axis=1)
    defaults = np.maximum(alive[:, None] - np.arange(n + 1), 0)
    unit, excess = _stop_loss(tuple(lgds), n)

    def past(point: float) -> Floats:
        room = (point - pool_loss[:, None]) * n / unit
        below = np.clip(np.floor(room), 0, excess.shape[1] - 2).astype(int)
        low, high = excess[defaults, below], excess[defaults, below + 1]
        inside = low + (high - low) * np.maximum(room - below, 0)
        return np.asarray((inside + np.maximum(-room, 0)) * unit / n)

    return (past(tranche.attachment) - past(tranche.detachment)) / tranche.width


@lru_cache(maxsize=16)
def _stop_loss(lgds: tuple[float, ...], n: int) -> tuple[float, Floats]:
    """The LGDs' common unit, and in it E[(the loss of j defaults − x)⁺], by j and whole x."""
    steps = np.asarray(whole_steps(np.array(lgds))).astype(int)
    one = np.bincount(steps) / len(steps)
    law = np.ones(1)
    laws = np.zeros((n + 1, n * steps.max() + 2))
    for row in laws:
        row[: len(law)] = law
        law = np.convolve(law, one)
    beyond = np.cumsum(laws[:, ::-1], axis=1) - laws[:, ::-1]
    return max(lgds) / max(steps.max(), 1) or 1.0, np.cumsum(beyond, axis=1)[:, ::-1]
