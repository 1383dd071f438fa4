"""What rights pay, whether the congestion rent covers it, and what a change to the grid does."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, filled, sum_by
from analytics.ftr.feasibility import injection
from analytics.market.clearing import Clearing
from analytics.market.settlement import payments


def shortfall_by_constraint(clearing: Clearing) -> Floats:
    """For each binding constraint: what the FTRs draw from it, less the rent that it earns."""
    ftrs, grid = clearing.snapshot.ftrs, clearing.problem.grid
    sold = injection(ftrs.take(ftrs.payouts(clearing.lmp) != 0), len(clearing.lmp))
    shortfalls = []
    for binding in clearing.binding:
        row = grid.row(binding.limit)
        earning_mw = binding.flow_mw - clearing.own_terms_mw(binding.limit)
        shortfalls.append(binding.shadow_price * (row.flow_mw(sold) - earning_mw))
    return np.array(shortfalls)


@dataclass(frozen=True)
class Surplus:
    """Who gains what from a market, per hour. Fixed load is valued at the price cap."""

    consumers: float
    owners: Floats  # sales less costs, or less offers where there are no costs
    ftrs: Floats  # payouts by holder
    rent: float

    @property
    def total(self) -> float:
        return self.consumers + float(self.owners.sum()) + self.rent


def surplus(clearing: Clearing) -> Surplus:
    snapshot, mw = clearing.snapshot, clearing.unit_mw
    served = snapshot.load_mw.sum() - np.maximum(clearing.shed_mw, 0).sum()
    value = (
        served * snapshot.price_cap
        - snapshot.bids.curves.area(clearing.resource_mw[len(mw) :]).sum()
    )
    cost = snapshot.costs_or_offers.area(mw)
    return Surplus(
        float(value) - payments(clearing),
        snapshot.fleet.by_owner(mw * filled(clearing.unit_lmp) - cost),
        sum_by(snapshot.ftrs.owner, snapshot.ftrs.payouts(clearing.lmp), snapshot.fleet.n_owners),
        clearing.congestion_rent,
    )


def builders_right(before: Clearing, after: Clearing) -> Floats:
    """The withdrawals by bus that a builder must accept (Philpott and Pritchard 2001).

    With the existing rights they add up to the new dispatch, which the new grid can carry. Where
    no rights are held, the old dispatch stands in for them.
    """
    ftrs = before.snapshot.ftrs
    existing = -injection(ftrs, len(before.lmp)) if len(ftrs.mw) else before.withdrawal_mw
    return after.withdrawal_mw - existing
