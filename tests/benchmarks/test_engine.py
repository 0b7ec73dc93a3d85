from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter

import numpy as np
import pytest

import tranchelab as tl
from tranchelab import simulate

pytestmark = pytest.mark.benchmark

CASE = tl.Portfolio(np.linspace(0.01, 0.1, 125)), tl.StudentT(0.3, 5), tl.Tranche(0.1, 0.2)


def test_crude_sampling_against_numpys_generator(report):
    rng, block, start = np.random.default_rng(0), np.empty(2**16), perf_counter()
    for _ in range(2000):
        rng.standard_normal(out=block)
    floor = 2000 * block.size / (perf_counter() - start)
    found = simulate.tranche_loss_crude(*CASE, samples=10**6, rng=0)
    ours = 125 * found.samples / found.seconds
    what = (
        f"Crude t copula, {ours / 1e6:.0f} million names a second to numpy's "
        f"{floor / 1e6:.0f} normals"
    )
    report(what, floor / ours, "times the floor", at_most=3)
    assert abs(found.value - tl.exact.tranche_loss(*CASE)) < 4 * found.stderr


def test_two_workers_against_one(report):
    options = {"samples": 6 * 10**6, "rng": 0}
    one = simulate.tranche_loss_crude(*CASE, **options)
    with ProcessPoolExecutor(2, get_context("spawn")) as workers:
        simulate.tranche_loss_crude(*CASE, executor=workers)  # start them
        two = simulate.tranche_loss_crude(*CASE, executor=workers, **options)
    what = f"Two workers take {two.seconds:.1f} s, and one {one.seconds:.1f} s"
    report(what, one.seconds / two.seconds, "times", at_least=1.7)
    assert one == two
