"""Monte Carlo estimators. Each returns an `Estimate`, and takes `samples`, `rng` and `executor`.

`tranche_loss`, `tail_probability`, `joint_default`, `protection_leg`, `top_down_price` and
`structural_tranche_loss` pick the best method for the case. The functions with a suffix are
particular methods with the same signature, so that one can be swapped for another. `multilevel`
takes a target error in place of `samples`.
"""

from tranchelab.estimate import PriceEstimate
from tranchelab.simulate.baskets import (
    protection_leg,
    protection_leg_common,
    protection_leg_crude,
    protection_leg_marginal,
    protection_leg_shift,
)
from tranchelab.simulate.best import tail_probability, tranche_loss
from tranchelab.simulate.contributions import TailRisk, tail_risk
from tranchelab.simulate.control import (
    ControlledEstimate,
    tranche_loss_lhp,
    tranche_loss_single_lhp,
    tranche_losses_lhp,
)
from tranchelab.simulate.crude import tranche_loss_crude
from tranchelab.simulate.events import default_times
from tranchelab.simulate.joint import (
    joint_default,
    joint_default_conditional,
    joint_default_crude,
    joint_default_dominating,
    joint_default_genz,
    joint_default_minimax,
    joint_default_shift,
)
from tranchelab.simulate.ladder import multilevel
from tranchelab.simulate.learning import learn_sieve, learn_twist
from tranchelab.simulate.levels import Level, MultilevelEstimate
from tranchelab.simulate.marking import MarkToMarket, mark_to_market
from tranchelab.simulate.nested import (
    NestedEstimate,
    nested_expected_shortfall,
    nested_tail_probability,
    nested_value_at_risk,
)
from tranchelab.simulate.nesting import Nested
from tranchelab.simulate.paths import LossSurface, loss_surface
from tranchelab.simulate.pool_levels import copula_levels, structural_levels
from tranchelab.simulate.positions import position_prices
from tranchelab.simulate.quantiles import LossSample
from tranchelab.simulate.risk import expected_shortfall, value_at_risk
from tranchelab.simulate.sieve import Sieve
from tranchelab.simulate.splitting import (
    Split,
    expected_shortfall_levels,
    nested_split,
    tail_probability_levels,
)
from tranchelab.simulate.structural import (
    LimitSample,
    limit_sample,
    structural_tranche_loss,
    structural_tranche_loss_crude,
)
from tranchelab.simulate.top_down import top_down_price, top_down_price_reweighted
from tranchelab.simulate.tranches import price
from tranchelab.simulate.two_step import tranche_loss_two_step

__all__ = [
    "ControlledEstimate",
    "Level",
    "LimitSample",
    "LossSample",
    "LossSurface",
    "MarkToMarket",
    "MultilevelEstimate",
    "Nested",
    "NestedEstimate",
    "PriceEstimate",
    "Sieve",
    "Split",
    "TailRisk",
    "copula_levels",
    "default_times",
    "expected_shortfall",
    "expected_shortfall_levels",
    "joint_default",
    "joint_default_conditional",
    "joint_default_crude",
    "joint_default_dominating",
    "joint_default_genz",
    "joint_default_minimax",
    "joint_default_shift",
    "learn_sieve",
    "learn_twist",
    "limit_sample",
    "loss_surface",
    "mark_to_market",
    "multilevel",
    "nested_expected_shortfall",
    "nested_split",
    "nested_tail_probability",
    "nested_value_at_risk",
    "position_prices",
    "price",
    "protection_leg",
    "protection_leg_common",
    "protection_leg_crude",
    "protection_leg_marginal",
    "protection_leg_shift",
    "structural_levels",
    "structural_tranche_loss",
    "structural_tranche_loss_crude",
    "tail_probability",
    "tail_probability_levels",
    "tail_risk",
    "top_down_price",
    "top_down_price_reweighted",
    "tranche_loss",
    "tranche_loss_crude",
    "tranche_loss_lhp",
    "tranche_loss_single_lhp",
    "tranche_loss_two_step",
    "tranche_losses_lhp",
    "value_at_risk",
]
