"""Exact and Monte Carlo methods for credit portfolios.

Describe a pool, a model and a contract with the classes here. Then value them with
`tranchelab.exact` (quadrature) or `tranchelab.simulate` (Monte Carlo).

>>> import tranchelab as tl
>>> pool = tl.Portfolio([0.1] * 100)
>>> round(tl.exact.tranche_loss(pool, tl.Gaussian(0.3), tl.Tranche(0.4, 1.0)), 8)
0.00458058
"""

from tranchelab import exact, simulate
from tranchelab.contracts import KthToDefault, Price, Tranche
from tranchelab.estimate import Estimate, UnreliableEstimateWarning
from tranchelab.models import (
    BasicAffine,
    BlackKarasinski,
    CompoundPoisson,
    DuffieGarleanu,
    Gaussian,
    JumpDiffusion,
    MultiFactor,
    Position,
    RandomLoading,
    RandomRecovery,
    ShiftedGamma,
    StudentT,
    TrancheBook,
    Twist,
)
from tranchelab.portfolio import Portfolio

__all__ = [
    "BasicAffine",
    "BlackKarasinski",
    "CompoundPoisson",
    "DuffieGarleanu",
    "Estimate",
    "Gaussian",
    "JumpDiffusion",
    "KthToDefault",
    "MultiFactor",
    "Portfolio",
    "Position",
    "Price",
    "RandomLoading",
    "RandomRecovery",
    "ShiftedGamma",
    "StudentT",
    "Tranche",
    "TrancheBook",
    "Twist",
    "UnreliableEstimateWarning",
    "exact",
    "simulate",
]
