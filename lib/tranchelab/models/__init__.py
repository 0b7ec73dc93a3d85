"""How defaults happen together."""

from tranchelab.models.affine import BasicAffine
from tranchelab.models.black_karasinski import BlackKarasinski
from tranchelab.models.compound_poisson import CompoundPoisson
from tranchelab.models.double_t import DoubleT
from tranchelab.models.duffie_garleanu import DuffieGarleanu
from tranchelab.models.gaussian import Gaussian
from tranchelab.models.holdings import Position, TrancheBook
from tranchelab.models.intensity import Twist
from tranchelab.models.multi_factor import MultiFactor
from tranchelab.models.one_factor import OneFactorModel
from tranchelab.models.shifted_gamma import ShiftedGamma
from tranchelab.models.structural import JumpDiffusion, RandomLoading, RandomRecovery
from tranchelab.models.student_t import StudentT

__all__ = [
    "BasicAffine",
    "BlackKarasinski",
    "CompoundPoisson",
    "DoubleT",
    "DuffieGarleanu",
    "Gaussian",
    "JumpDiffusion",
    "MultiFactor",
    "OneFactorModel",
    "Position",
    "RandomLoading",
    "RandomRecovery",
    "ShiftedGamma",
    "StudentT",
    "TrancheBook",
    "Twist",
]
