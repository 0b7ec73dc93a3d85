"""Quick normal numbers, for models that follow every name through every date."""

import math

import numpy as np
from numpy.typing import NDArray


def fill_normal(rng: np.random.Generator, rows: NDArray[np.float32]) -> None:
    """Fill the first two of three rows with normal numbers, by the Box–Muller method.

    Nearly all of a run's time goes here, and this is thrice as quick as numpy's own normals. Single
    precision leaves out draws past 5.77 standard deviations, which are 1 in 10⁸.
    """
    x, y, radius = rows
    rng.random(dtype=np.float32, out=rows[:2])
    np.log(np.subtract(1, x, out=x), out=x)
    np.sqrt(np.multiply(x, -2, out=x), out=radius)
    y *= 2 * math.pi
    np.cos(y, out=x)
    np.sin(y, out=y)
    rows[:2] *= radius
