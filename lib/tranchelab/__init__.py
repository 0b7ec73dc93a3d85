"""Exact and Monte Carlo methods for credit portfolios.

Describe a pool, a model and a contract with the classes here. Then value them with
`tranchelab.exact` (quadrature) or `tranchelab.simulate` (Monte Carlo).

>>> import tranchelab as tl
>>> pool = tl.Portfolio([0.1] * 100)
>>> round(tl.exact.tranche_loss(pool, tl.Gaussian(0.3), tl.Tranche(0.4, 1.0)), 8)
0.00458058
"""

from tranchelab import exact, simulate
from tranchelab.contracts import KthToDefault, Price, Quote, Tranche
from tranchelab.estimate import Estimate, UnreliableEstimateWarning
from tranchelab.models import (
    BasicAffine,
    BlackKarasinski,
    CompoundPoisson,
    DoubleT,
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
from tranchelab.reading import PortfolioFileError, read_portfolio

__all__ = [
    "BasicAffine",
    "BlackKarasinski",
    "CompoundPoisson",
    "DoubleT",
    "DuffieGarleanu",
    "Estimate",
    "Gaussian",
    "JumpDiffusion",
    "KthToDefault",
    "MultiFactor",
    "Portfolio",
    "PortfolioFileError",
    "Position",
    "Price",
    "Quote",
    "RandomLoading",
    "RandomRecovery",
    "ShiftedGamma",
    "StudentT",
    "Tranche",
    "TrancheBook",
    "Twist",
    "UnreliableEstimateWarning",
    "exact",
    "read_portfolio",
    "simulate",
]
