"""What the conduct and impact tests allow and where, and the output gap."""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, Ints, filled
from analytics.market.clearing import Binding, Clearing

#: An area is import-limited only if at least this share of all capacity lies outside it.
_OUTSIDE_SHARE = 0.25


@dataclass(frozen=True)
class Allowance:
    """By bus: a price may exceed its reference by the lesser of a share of it and an amount."""

    share: Floats
    amount: Floats
    floor: float  # but always by this much, or a reference near zero would allow nothing

    def allowed(self, reference: Floats, bus: Ints | slice = slice(None)) -> Floats:
        share = np.maximum(self.share[bus] * np.abs(reference), self.floor)
        return np.asarray(np.minimum(share, self.amount[bus]))


def import_limited(clearing: Clearing, binding: Binding, min_factor: float) -> Bools:
    """By bus: a binding constraint keeps a good part of the market's supply from reaching it.

    Its shift factor is below that of the average MW made, and that of a quarter of all capacity.
    So a full spur from one wind farm does not make a constrained area of everywhere else.
    """
    units = clearing.snapshot.units
    factors, at_units = clearing.shift_factors(binding.limit)
    output = np.maximum(clearing.unit_mw, 0)
    if not output.any() or not units.capacity_mw.any():
        return np.zeros(len(factors), bool)
    falling = np.argsort(-at_units)
    stacked = np.cumsum(units.capacity_mw[falling])
    outside = at_units[falling[np.searchsorted(stacked, _OUTSIDE_SHARE * stacked[-1])]]
    return np.asarray(factors < min(at_units @ output / output.sum(), outside) - min_factor)


def in_pocket_with_reference(clearing: Clearing, binding: Binding, min_factor: float) -> Bools:
    """By unit: it is in an import-limited area, yet no unit's factor shows that it relieves.

    That happens where the area holds nearly all the load, and so the factors' own reference.
    """
    units = clearing.snapshot.units
    has_capacity = units.capacity_mw > 0
    relief = -clearing.shift_factors(binding.limit).unit[has_capacity]
    if (relief >= min_factor - FACTOR_TOLERANCE).any():
        return np.zeros(len(units), bool)
    return has_capacity & import_limited(clearing, binding, min_factor)[units.bus]


def output_gap(
    clearing: Clearing, capacity_mw: Floats, reserve_mw: Floats, margin: float
) -> Floats:
    """By unit: economic MW, less the greater of its output and the MW offered below its price.

    MW are economic when their reference level is ``margin`` below the price. Those that were
    offered cheaply enough, and that the operator did not take, are not the owner's doing. Nor are
    those behind a ramp, or held as reserve.
    """
    snapshot, units = clearing.snapshot, clearing.snapshot.units
    top_mw = np.minimum(
        capacity_mw - reserve_mw, np.minimum(units.ramp_limit_mw, snapshot.costs_end_mw)
    )
    costs = snapshot.costs.within(units.low_mw, top_mw)
    lmp = filled(clearing.local_price)
    # Offers of cost plus the margin are common, and round-off must not decide a whole step.
    economic = units.low_mw + costs.mw_up_to((lmp - margin).round(7))
    offered = units.offered_mw(lmp - PRICE_TOLERANCE)
    gap = np.maximum(economic - np.maximum(clearing.unit_mw, offered), 0)
    return np.where(snapshot.has_costs, gap, np.nan)
