"""Offers against their reference levels: conduct, impact, the output gap and the benchmark."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, Ints
from analytics.market.clearing import Clearing, clear
from analytics.market.curves import Curves
from analytics.market.dispatch import WarmStart
from analytics.market.envelope import aligned
from analytics.market.snapshot import Snapshot


@dataclass(frozen=True)
class Allowance:
    """By unit: a price may exceed its reference by the lesser of a share of it and an amount."""

    share: Floats
    amount: Floats
    floor: float  # but always by this much, or a reference near zero would allow nothing

    def allowed(self, reference: Floats, unit: Ints | int | slice = slice(None)) -> Floats:
        share = np.maximum(self.share[unit] * np.abs(reference), self.floor)
        return np.asarray(np.minimum(share, self.amount[unit]))

    def exceeded(self, price: Floats, reference: Floats, unit: Ints | slice = slice(None)) -> Bools:
        return price - reference > self.allowed(reference, unit) + PRICE_TOLERANCE


@dataclass(frozen=True)
class Conduct:
    excess: Floats  # by unit: the most by which its offer is above its reference; nan with none
    fails: Bools
    cheapest: Floats  # the lowest reference level among the MW that fail; inf if none does


def conduct(snapshot: Snapshot, allowance: Allowance) -> Conduct:
    """Compare each unit's offer with its reference level at every available MW that has one."""
    units = snapshot.units
    offer, cost = aligned(units.offered, snapshot.costs)
    excess = np.full(len(units), -np.inf)
    cheapest, last = np.full(len(units), np.inf), snapshot.costs_end_mw[offer.resource]
    wide = np.minimum(offer.end_mw, last) - offer.start_mw > MW_TOLERANCE
    for price, reference in (
        (offer.start_price, cost.start_price),
        (offer.end_price, cost.end_price),
    ):
        np.maximum.at(excess, offer.resource[wide], (price - reference)[wide])
        failing = wide & allowance.exceeded(price, reference, offer.resource)
        np.minimum.at(cheapest, offer.resource[failing], cost.start_price[failing])
    return Conduct(np.where(np.isfinite(excess), excess, np.nan), np.isfinite(cheapest), cheapest)


def cleared_with(
    clearing: Clearing, which: Bools, curves: Curves, start: WarmStart | None = None
) -> Clearing:
    """The market again, with some units' offers replaced by their parts of ``curves``."""
    snapshot = clearing.snapshot
    if not which.any():
        return clearing
    units = replace(snapshot.units, curves=snapshot.units.curves.replacing(which, curves))
    return clear(replace(snapshot, units=units), start or clearing.warm_start)


def output_gap(clearing: Clearing, margin: float) -> Floats:
    """By unit: capacity that was economic at its reference level by ``margin``, yet not used."""
    snapshot, units = clearing.snapshot, clearing.snapshot.units
    costs = snapshot.costs.within(units.min_mw, np.minimum(units.max_mw, snapshot.costs_end_mw))
    # Offers of cost plus the margin are common, and round-off must not decide a whole step.
    economic = units.min_mw + costs.mw_up_to((np.nan_to_num(clearing.unit_lmp) - margin).round(7))
    return np.where(snapshot.has_costs, np.maximum(economic - clearing.unit_mw, 0), np.nan)


def payments(clearing: Clearing) -> float:
    """What the demand that is served pays, per hour."""
    return float(np.nansum(clearing.lmp * (clearing.demand_mw - np.maximum(clearing.shed_mw, 0))))


def spot_profits(clearing: Clearing) -> Floats:
    """By owner: sales at the bus prices, less costs. nan if a running unit has no cost."""
    snapshot, mw = clearing.snapshot, clearing.unit_mw
    profit = mw * np.nan_to_num(clearing.unit_lmp) - snapshot.costs.area(mw)
    return snapshot.fleet.by_owner(np.where(snapshot.has_costs | (mw == 0), profit, np.nan))
