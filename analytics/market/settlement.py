"""What demand pays and what owners earn in a cleared market, per hour."""

import numpy as np

from analytics.arrays import Floats, filled
from analytics.market.clearing import Clearing
from analytics.market.snapshot import LOWEST_COST


def payments(clearing: Clearing) -> float:
    """What the demand that is served pays."""
    served = clearing.demand_mw - np.maximum(clearing.shed_mw, 0)
    return float(np.nansum(clearing.lmp * served))


def spot_profits(clearing: Clearing) -> Floats:
    """By owner: sales of energy and reserve, less costs.

    It is nan if a running unit has no reference, or one so low that it cannot be a cost.
    """
    snapshot, mw = clearing.snapshot, clearing.unit_mw
    costs = snapshot.costs
    known = snapshot.has_costs.copy()
    known[costs.resource[costs.start_price < LOWEST_COST]] = False
    profit = mw * filled(clearing.unit_lmp) + clearing.reserve_income - costs.area(mw)
    return snapshot.fleet.by_owner(np.where(known | (mw == 0), profit, np.nan))
