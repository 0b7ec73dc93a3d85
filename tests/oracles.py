"""Answers reached without the library, and the pools that many tests share."""

from itertools import pairwise, product

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import tranchelab as tl

LAWS = [tl.Gaussian, tl.ShiftedGamma]
EQUAL = tl.Portfolio([0.1] * 100)
TWO_GROUPS = tl.Portfolio([0.15] * 50 + [0.075] * 50, notional=[1] * 50 + [2] * 50)
SENIOR = tl.Tranche(0.4, 1.0)
STANDARD = [
    *(tl.Tranche(*ends) for ends in pairwise([0, 0.03, 0.07, 0.1, 0.15, 0.3, 1])),
    tl.Tranche(0, 1),
]


def enumerate_pool(pool, model):
    """The loss and the probability of every set of defaults, by SciPy's own quadrature."""
    sets = np.array(list(product([0, 1], repeat=len(pool))))
    rho = np.asarray(model.correlation)

    def chances(p):
        return np.where(sets, p, 1 - p).prod(axis=1)

    if isinstance(model, tl.Gaussian):
        threshold, kinks = stats.norm.ppf(pool.pd), None

        def given(u):
            shifted = threshold - np.sqrt(rho) * stats.norm.ppf(u)
            return chances(stats.norm.cdf(shifted / np.sqrt(1 - rho)))
    else:
        level, common = stats.gamma.isf(pool.pd, model.a), stats.gamma(model.a * rho)
        kinks = common.cdf(level)

        def given(u):
            return chances(stats.gamma.sf(level - common.ppf(u), model.a * (1 - rho)))

    total = integrate.quad_vec(given, 0, 1, points=kinks, epsabs=1e-14, epsrel=1e-13)[0]
    return sets @ (pool.notional * pool.lgd) / pool.notional.sum(), total


def slice_of(loss, tranche):
    low, high = tranche.attachment, tranche.detachment
    return (np.minimum(loss, high) - np.minimum(loss, low)) / (high - low)


@mp.workdps(25)
def defaults_by_mpmath(n, k, pd, model):
    """P(k of n equal names default), in high precision."""
    rho = mp.mpf(model.correlation)

    def binomial(p):
        return mp.binomial(n, k) * p**k * (1 - p) ** (n - k)

    if isinstance(model, tl.Gaussian):
        threshold = mp.findroot(lambda x: mp.ncdf(x) / pd - 1, stats.norm.ppf(pd))

        def given(z):
            return binomial(mp.ncdf((threshold - mp.sqrt(rho) * z) / mp.sqrt(1 - rho))) * mp.npdf(z)

        return float(mp.quad(given, mp.linspace(-20, 10, 121), method="gauss-legendre"))

    assert model.a == 1
    level = -mp.log(pd)

    def given(v):  # v = G^rho has a density with no pole
        damage = min(v ** (1 / rho), level)
        p = 1 - mp.gammainc(1 - rho, 0, level - damage, regularized=True)
        return binomial(p) * mp.exp(-damage) / mp.gamma(rho + 1)

    crash = mp.gammainc(rho, level, regularized=True) if k == n else 0
    return float(mp.quad(given, mp.linspace(0, level**rho, 21)) + crash)


def coverage(estimator, truth):
    """The share of 400 seeds whose 95% interval holds the truth."""
    intervals = np.array([estimator(seed).interval() for seed in range(400)])
    return np.mean(
        (intervals[:, 0] - 1e-12 * truth <= truth) & (truth <= intervals[:, 1] + 1e-12 * truth)
    )


def agrees(estimate, truth):
    return abs(estimate.value - truth) <= 4 * estimate.stderr + 1e-9 * truth


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def at_threshold(n, d, df=np.inf):
    """A pool of n names whose default threshold is d."""
    return tl.Portfolio(stats.t.cdf(np.broadcast_to(d, n), df))


# The structural model of Bujok, Hambly and Reisinger: as printed, and as the chapter infers it.
PRINTED = tl.JumpDiffusion(
    4.6, 0.13, dispersion=0.8, intensity=0.04, jump_mean=-0.5, jump_deviation=0.17**0.5
)
INFERRED = tl.JumpDiffusion(
    4.6,
    0.35,
    dispersion=0.8,
    drift=0.31,
    intensity=0.0351,
    jump_mean=-7.32726,
    jump_deviation=5.54056,
)
SIX = [tl.Tranche(*ends) for ends in pairwise([0, 0.03, 0.06, 0.09, 0.12, 0.22, 1])]

# The nested chapter's market and book: 20 tranches on overlapping pools of 50 out of 100 names.
PART = tl.BasicAffine(0.6, 0.01, 0.141, jump_rate=0.1, jump_mean=0.1)
CALMER = tl.BasicAffine(0.6, 0.01, 0.141, jump_rate=0.05, jump_mean=0.1)
AFFINE = tl.DuffieGarleanu(PART, PART, physical_common=CALMER, physical_own=CALMER)
LOGNORMAL = tl.BlackKarasinski(0.3, 0.04, 0.8, 0.5, physical_median=0.03)


def cdo_book(model=AFFINE, positions=20, names=100, recovery=0.5):
    points = [(0.05, 0.1), (0.1, 0.15), (0.15, 0.2), (0.2, 0.3)]
    held = [
        tl.Position((np.arange(names) - 5 * k) % names < names // 2, tl.Tranche(*points[k % 4]))
        for k in range(positions)
    ]
    return tl.TrancheBook(held, model, rate=0.05, recovery=recovery)
