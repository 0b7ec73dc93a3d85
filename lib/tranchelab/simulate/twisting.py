"""Making a rare sum of independent hits likely. See the control-variate chapter.

Each name is either hit or missed, and we want the weights of the hits to reach a target. The
exponential twist multiplies each name's odds of a hit by exp(θ × weight), with θ chosen so that
the target becomes the mean. In a lumpy pool that alone would neglect the ways of reaching the
target with small names, so some of the draws lift every name's chance instead.

Arrays of chances have a row for each scenario and a column for each group of names.
"""

import numpy as np

from tranchelab._checks import Floats
from tranchelab.models.factor_pool import FactorPool
from tranchelab.models.grouped import GroupedCopula
from tranchelab.simulate.crude import draw_counts, weigh

_LIFTED_SHARE = 0.2  # of the draws, if the weights differ


def aim(pool: FactorPool, hit: Floats, miss: Floats, target: Floats) -> Floats:
    """The twist θ that moves the mean up to `target`, by bisection on log θ.

    Any θ leaves an estimate unbiased, so a rough one will do.
    """
    weight = _useful_weight(pool, target)
    exposure = pool.count * weight
    most = (exposure * (hit > 0)).sum(axis=1)
    least = pool.weight[pool.weight > 0].min()
    # No twist makes every hit certain, so stop a little short of the most that can be hit.
    missed = exposure.sum(axis=1) - np.minimum(target, most - least / 4)
    low, high = np.log([1e-3 / pool.total, 700 / least])
    log_theta, step = np.full(len(hit), (low + high) / 2), (high - low) / 4
    for _ in range(14):
        twisted = _twist(hit, miss, np.exp(log_theta)[:, None] * weight)[0]
        log_theta += np.where((twisted * exposure).sum(axis=1) > missed, step, -step)
        step /= 2
    return np.asarray(np.exp(log_theta))


def chernoff(
    pool: FactorPool, hit: Floats, miss: Floats, target: Floats, theta: Floats
) -> tuple[Floats, Floats]:
    """The log of a bound on the chance of reaching the target, and the typical overshoot."""
    weight = _useful_weight(pool, target)
    exponent = theta[:, None] * weight
    twisted, _, log_norm = _twist(hit, miss, exponent)
    log_bound = (pool.count * (log_norm + exponent) * (hit > 0)).sum(axis=1) - theta * target
    noise = np.sqrt((pool.count * twisted * (1 - twisted) * weight**2).sum(axis=1))
    spare = np.sqrt((pool.count * (1 - twisted) * (pool.weight - weight) ** 2).sum(axis=1))
    return np.minimum(log_bound, 0), noise / (1 + theta * noise) + spare


def draw_hits(
    pool: FactorPool | GroupedCopula,
    hit: Floats,
    miss: Floats,
    target: Floats,
    theta: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The summed weight of the hits in each scenario, and the log of its likelihood ratio."""
    weight = _useful_weight(pool, target)
    twisted, exponent, log_norm = _twist(hit, miss, theta[:, None] * weight)
    lumpy = pool.weight[0] < pool.weight[-1]
    if lumpy:
        lift = _lift(pool, hit, miss, target, weight)
        chosen = rng.random(len(hit)) < _LIFTED_SHARE
        twisted[chosen] = (miss * (1 - lift))[chosen]
    misses = draw_counts(rng, pool.count, twisted)
    hits = pool.count - misses
    log_ratio = (pool.count * log_norm + misses * exponent).sum(axis=1)
    if lumpy:  # the ratio against the mixture of both ways of drawing
        raised = 1 + lift * miss / np.maximum(hit, 1e-305)
        log_lifted = (hits * np.log(raised) + misses * np.log1p(-lift)).sum(axis=1)
        log_ratio = -np.logaddexp(
            np.log(1 - _LIFTED_SHARE) - log_ratio, np.log(_LIFTED_SHARE) + log_lifted
        )
    return weigh(hits, pool.weight), log_ratio


def _useful_weight(pool: FactorPool | GroupedCopula, target: Floats) -> Floats:
    """A name that reaches the target alone is no more use for being larger still."""
    return np.asarray(np.minimum(pool.weight, target[:, None]))


def _twist(hit: Floats, miss: Floats, exponent: Floats) -> tuple[Floats, Floats, Floats]:
    """The twisted chance of a miss, the exponent used, and the log of the normalising sum."""
    exponent = np.minimum(exponent, 700.0)
    miss = miss * np.exp(-exponent)
    norm = hit + miss
    return miss / norm, exponent, np.log(norm)


def _lift(
    pool: FactorPool | GroupedCopula, hit: Floats, miss: Floats, target: Floats, weight: Floats
) -> Floats:
    """A second chance of a hit for each name, in proportion to its weight, to reach the target."""
    weight = weight * (hit > 1e-305)
    short = np.maximum(target - (pool.count * weight * hit).sum(axis=1), 0)
    rate = short / ((pool.count * weight**2 * miss).sum(axis=1) + 1e-300)
    return np.asarray(np.minimum(rate[:, None] * weight, 0.5))
