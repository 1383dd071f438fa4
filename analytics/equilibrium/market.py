"""A snapshot as the equilibrium models take it: true costs, and demand that answers to price."""

from dataclasses import replace

import numpy as np

from analytics.arrays import Floats, filled, ratio, sum_by
from analytics.equilibrium import NoEquilibriumError
from analytics.market.clearing import Clearing, clear
from analytics.market.curves import Curves
from analytics.market.snapshot import Resources, Snapshot


def at_cost(snapshot: Snapshot) -> Snapshot:
    """Every unit that has costs offers them. The others' offers stand in for their costs."""
    return replace(snapshot, units=replace(snapshot.units, curves=snapshot.costs_or_offers))


def with_elastic_loads(snapshot: Snapshot, elasticity: float) -> Snapshot:
    """Turn each fixed load into a straight demand curve through its MW and its cleared price.

    The slope gives it this elasticity at the load-weighted mean price, since a bus's own price
    may be zero or negative.
    """
    lmp, bids, cap = clear(snapshot).lmp, snapshot.bids, snapshot.price_cap
    bus = np.flatnonzero((snapshot.load_mw > 0) & np.isfinite(lmp))
    if not len(bus):
        return snapshot
    load, price = snapshot.load_mw[bus], lmp[bus]
    if (mean := np.average(price, weights=load)) <= 0:
        raise NoEquilibriumError("an elasticity needs a mean competitive price above zero")
    most = load * (1 + elasticity * np.maximum(price + cap, 0) / mean)
    choke, none = price + mean / elasticity, np.zeros(len(bus))
    lines = Curves(
        len(bids) + np.arange(len(bus)), -most, none, choke - mean / elasticity * most / load, choke
    )
    return replace(
        snapshot,
        load_mw=snapshot.load_mw - sum_by(bus, load, snapshot.n_buses),
        bids=Resources(
            np.append(bids.bus, bus),
            np.append(bids.min_mw, -most),
            np.append(bids.max_mw, none),
            Curves.join(bids.curves, lines),
        ),
        bid_owner=np.append(snapshot.bid_owner, snapshot.load_owner[bus]),
    )


def chords(resources: Resources) -> tuple[Floats, Floats]:
    """The intercept and slope of the line through the two ends of each resource's curve."""
    first, last = (
        np.where(resources.online, resources.curves.marginal_price(mw), 0)
        for mw in (resources.min_mw, resources.max_mw)
    )
    slope = ratio(last - first, resources.max_mw - resources.min_mw, 0)
    return first - slope * resources.min_mw, slope


def with_smooth_bids(snapshot: Snapshot) -> tuple[Snapshot, int]:
    """Each bid of several steps as the line through its ends, and how many there were."""
    bids = snapshot.bids
    intercept, slope = chords(bids)
    stepped = (slope > 0) & (sum_by(bids.curves.resource, bids.curves.slope, len(bids)) == 0)
    lines = Curves.lines(bids.min_mw, bids.max_mw, intercept, slope)
    smooth = replace(bids, curves=bids.curves.replacing(stepped, lines))
    return replace(snapshot, bids=smooth), int(stepped.sum())


def demand_response(snapshot: Snapshot, share: Floats | float = 1) -> Floats:
    """By bus: ``1/δ``, the MW given up per unit of price, counting a ``share`` of each segment."""
    curves = snapshot.bids.curves
    return sum_by(
        snapshot.bids.bus[curves.resource], share * ratio(1.0, curves.slope, 0), snapshot.n_buses
    )


def has_rigid_demand(snapshot: Snapshot) -> bool:
    """Whether some supplied island has demand, none of which falls as the price rises."""
    group, count, units = snapshot.joined_islands, snapshot.n_buses, snapshot.units
    wanted = np.maximum(snapshot.load_mw, 0) - sum_by(
        snapshot.bids.bus, snapshot.bids.min_mw, count
    )
    supplied = sum_by(group[units.bus], units.capacity_mw, count) > 0
    rigid = sum_by(group, demand_response(snapshot), count) == 0
    return bool((supplied & rigid & (sum_by(group, wanted, count) > 0)).any())


def energy_profits(clearing: Clearing, costs: Curves) -> Floats:
    """By unit, per hour, before any no-load cost."""
    return filled(clearing.unit_lmp) * clearing.unit_mw - costs.area(clearing.unit_mw)
