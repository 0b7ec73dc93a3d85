from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import process_time

import numpy as np
import pytest
from commands import ROOT, python
from oracles import cdo_book

from tranchelab import simulate

pytestmark = [pytest.mark.benchmark, pytest.mark.filterwarnings("ignore:one sample")]


@pytest.mark.parametrize("model", ["AFFINE", "LOGNORMAL"])
def test_forty_thousand_scenarios(report, tmp_path, model):
    script = (
        f"import re, sys, time, concurrent.futures as futures; sys.path[:0] = [r'{ROOT}/tests']\n"
        "import oracles; from tranchelab import simulate\n"
        "start, workers = time.perf_counter(), futures.ThreadPoolExecutor(2)\n"
        f"book = oracles.cdo_book(oracles.{model})\n"
        "problem = simulate.mark_to_market(book, rng=0, executor=workers)\n"
        "options = dict(samples=40_000, inner=4, rng=1, executor=workers)\n"
        "var = simulate.nested_value_at_risk(problem, 0.99, **options)\n"
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]\n"
        "print(var.trials, time.perf_counter() - start, peak)"
    )
    trials, seconds, kilobytes = map(float, python(tmp_path, "-c", script).stdout.split())
    report(f"40,000 × 4 nested trials, {model.lower()}, two cores", seconds, "s", at_most=30)
    report("Its peak memory", kilobytes / 1000, "MB", at_most=1000)
    assert trials == 160_000


def sifted(problem, rng):
    twisted = problem.twisted(simulate.learn_twist(problem, 0.99, rng=rng))
    return twisted.sifted(simulate.learn_sieve(twisted, 0.99, rng=rng))


def exact_losses(problem, seed):
    scenarios, log_weights = problem.outer(np.random.default_rng([1, seed]), 5000)
    return problem.exact_position_losses(scenarios).mean(axis=1), log_weights


def timed_run(problem, split, seed):
    start, rng = process_time(), np.random.default_rng([2 + bool(split), seed])
    if split:
        options = {"samples": split.samples, "inner": split.inner}
    else:  # learning is part of every run
        problem, options = (
            sifted(problem, rng),
            {"samples": 18_000, "inner": 2, "method": "jackknife"},
        )
    return simulate.nested_value_at_risk(
        problem, 0.99, rng=rng, **options
    ).value, process_time() - start


def test_the_best_combination_against_plain_nesting(report):
    problem = simulate.mark_to_market(cdo_book())
    with ProcessPoolExecutor(2, get_context("fork")) as workers:
        parts = workers.map(partial(exact_losses, sifted(problem, 0)), range(12))
        truth = simulate.LossSample(*np.hstack(list(parts))).value_at_risk(0.99)
        options = {"outer_cost": 0.6, "inner": 4, "rng": 0, "executor": workers}
        split = simulate.nested_split(problem, 0.99, 2**16, **options)
        plain, best = (
            np.array(list(workers.map(partial(timed_run, problem, each), range(40)))).T
            for each in (split, None)
        )
    errors = [np.mean((runs[0] - truth.value) ** 2) for runs in (plain, best)]
    what = (
        f"VaR {truth}: root MSE {errors[0] ** 0.5:.4f} in {plain[1].mean():.1f} s with "
        f"N = {split.inner}, and {errors[1] ** 0.5:.4f} in {best[1].mean():.1f} s. Gain (±32%)"
    )
    report(
        what, errors[0] / errors[1] * min(plain[1].mean() / best[1].mean(), 1), "times", at_least=4
    )
    assert abs(best[0].mean() - truth.value) < 4 * np.hypot(truth.stderr, best[0].std() / 40**0.5)
