"""The three pivotal supplier test of one constraint, as PJM and as CAISO make it.

Both count a unit's MW times its shift factor, which is to the load-weighted reference.

    PJM, for each owner   (all relief − the two largest other owners' − its own) / the relief wanted
    CAISO, one for all    (all counterflow − what the three largest can withhold) / that dispatched

PJM's MW are incremental: they count from the dispatch that there would be without the constraint.
"""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, MW_TOLERANCE, Bools, Floats, filled, ratio
from analytics.market.clearing import Binding, Clearing
from analytics.screens.conduct import in_pocket_with_reference

REFERENCE_INSIDE = "nearly all the load is behind it, so shift factors to the load show no relief"
NO_SUPPLIER = "no unit with a large enough shift factor relieves it"
#: A step is stacked as a line that rises by this much, so that tied steps share pro rata.
_STEP_RISE = 1e-4
#: Per MWh: how far from the present prices to look for the shift, before looking everywhere.
_REACHES = (0.5, 2.0, 8.0)
#: A score this near 1 is 1.
_SCORE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class ThreePivotal:
    """Arrays go by owner. One that supplies no relief has no score."""

    supply_mw: Floats
    needed_mw: Floats
    score: Floats
    fails: Bools
    untested: str = ""  # why the test could not be made

    @classmethod
    def blank(cls, clearing: Clearing, why: str) -> "ThreePivotal":
        none = np.zeros(clearing.snapshot.fleet.n_owners)
        return cls(none, none, none + np.nan, none > 0, why)


def pjm(
    clearing: Clearing, binding: Binding, min_factor: float, cost_multiple: float | None
) -> ThreePivotal:
    """Units that help by rising, and those that help by backing down, are scored apart.

    Redispatch takes both, so neither can stand in for the other. An owner has its lower score.
    With a ``cost_multiple``, only relief that costs at most that many shadow prices counts.
    """
    if in_pocket_with_reference(clearing, binding, min_factor).any():
        return ThreePivotal.blank(clearing, REFERENCE_INSIDE)
    units, fleet = clearing.snapshot.units, clearing.snapshot.fleet
    factors = clearing.shift_factors(binding.limit).unit
    price, component = filled(clearing.local_price), -binding.shadow_price * factors
    unconstrained_mw = _stacked_mw(clearing, price - component)
    if cost_multiple is None:
        furthest_mw = np.where(factors < 0, units.high_mw, units.low_mw)
    else:
        # At its own price a unit relieves at exactly the shadow price.
        furthest_mw = units.offered_mw(price + (cost_multiple - 1 + 1e-9) * component)
    given = factors * (unconstrained_mw - clearing.unit_mw)
    possible = np.maximum(factors * (unconstrained_mw - furthest_mw), np.maximum(given, 0))
    overload_mw = max(binding.flow_mw - binding.limit_mw, 0) if binding.violated else 0

    supply_mw, needed_mw, lowest = np.zeros((3, fleet.n_owners))
    lowest += np.inf
    for side in (-factors, factors):
        counted = side >= min_factor - FACTOR_TOLERANCE
        supply = fleet.by_owner(possible * counted).round(6)
        needed = float(given[counted].sum()) + overload_mw
        if needed > MW_TOLERANCE:
            third, second, first = np.sort(np.append(supply, np.zeros(3)))[-3:]
            left = np.maximum(supply.sum() - first - second - np.minimum(supply, third), 0)
            worse = (supply > 0) & (left / needed < lowest - _SCORE_TOLERANCE)
            supply_mw[worse], needed_mw[worse] = supply[worse], needed
            lowest[worse] = left[worse] / needed
    if not supply_mw.any():
        return ThreePivotal.blank(clearing, NO_SUPPLIER)
    score = np.where(supply_mw > 0, lowest, np.nan)
    return ThreePivotal(supply_mw, needed_mw, score, lowest <= 1 + _SCORE_TOLERANCE)


def _stacked_mw(clearing: Clearing, price: Floats) -> Floats:
    """The units' outputs at these prices, all moved together until the total is what cleared."""
    units = clearing.snapshot.units
    curves = units.offered
    if not len(curves.resource):
        return units.low_mw
    start = curves.start_price - price[curves.resource]
    rise = np.maximum(curves.end_price - curves.start_price, _STEP_RISE)
    width = curves.width_mw
    needed_mw = float((clearing.unit_mw - units.low_mw).sum())
    shift = _clearing_shift(start, rise, width, needed_mw)
    used = width * np.clip((shift - start) / rise, 0, 1)
    return units.low_mw + np.bincount(curves.resource, used, len(units))


def _clearing_shift(start: Floats, rise: Floats, width: Floats, needed_mw: float) -> float:
    """The price at which segments that rise from ``start`` supply ``needed_mw`` between them.

    It is usually near 0, so only the segments within reach of 0 are sorted.
    """
    end = start + rise
    for reach in _REACHES:
        if width @ (start < -reach) < needed_mw < width @ (end < reach):
            needed_mw -= float(width @ (end < -reach))
            near = np.flatnonzero((end >= -reach) & (start < reach))
            start, rise, width = start[near], rise[near], width[near]
            break
    corners = np.concatenate([start, start + rise])
    order = corners.argsort()
    corners = corners[order]
    mw_per_price = np.maximum(np.concatenate([width / rise, -width / rise])[order].cumsum(), 0)
    stacked = np.zeros(len(corners))
    stacked[1:] = (mw_per_price[:-1] * (corners[1:] - corners[:-1])).cumsum()
    return float(np.interp(needed_mw, stacked, corners))


def caiso(clearing: Clearing, binding: Binding, min_factor: float) -> ThreePivotal:
    """The three are the net sellers that could withhold most, within their ramps.

    Every supplier has the constraint's score. If that is below 1, those three fail.
    """
    if in_pocket_with_reference(clearing, binding, min_factor).any():
        return ThreePivotal.blank(clearing, REFERENCE_INSIDE)
    snapshot = clearing.snapshot
    units, fleet = snapshot.units, snapshot.fleet
    factors = clearing.shift_factors(binding.limit).unit
    counterflow = np.where(-factors >= min_factor - FACTOR_TOLERANCE, -factors, 0)
    supply = fleet.by_owner(np.maximum(units.high_mw, 0) * counterflow)
    needed = float(np.maximum(clearing.unit_mw, 0) @ counterflow)
    if needed <= MW_TOLERANCE:
        return ThreePivotal.blank(clearing, NO_SUPPLIER)
    is_net_seller = fleet.by_owner(clearing.unit_mw) >= snapshot.owned_load_mw
    withholdable = supply - fleet.by_owner(np.maximum(units.low_mw, 0) * counterflow)
    withholdable = np.where(is_net_seller, withholdable, 0).round(6)
    largest = np.sort(withholdable)[-3:]
    score = float(ratio(max(supply.sum() - largest.sum(), 0), needed))
    fails = (withholdable > 0) & (withholdable >= largest[0]) & (score < 1 - _SCORE_TOLERANCE)
    return ThreePivotal(supply, needed + 0 * supply, np.where(supply > 0, score, np.nan), fails)
