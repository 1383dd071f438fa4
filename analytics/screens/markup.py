"""Mark-up indices: how far above cost a profit maximiser would want its price to be.

    markup = −slope × (output − contracts)        portfolio markup = −J n
    excess transfer = −nᵀ J n

``n`` is an owner's net position by bus (Baldick 2010, 5.6 and 5.7).
"""

from dataclasses import dataclass

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Floats, Ints, ratio, sum_by
from analytics.market.clearing import Clearing
from analytics.screens.residual_demand import ResidualDemand


@dataclass(frozen=True)
class Position:
    """One owner's exposure to each bus where it has any."""

    units: Ints
    buses: Ints
    output_mw: Floats
    contract_mw: Floats  # sold
    rights_mw: Floats  # sinking at the bus, less those that source there

    @property
    def net_mw(self) -> Floats:
        return self.output_mw - self.contract_mw + self.rights_mw


@dataclass(frozen=True)
class Markups:
    """By unit (nan for one that is offline), except for ``excess_transfer``, which is by owner."""

    slope: Floats
    markup: Floats
    portfolio_markup: Floats
    excess_transfer: Floats


def position(clearing: Clearing, owner: int) -> Position:
    """An owner's position. An option counts only while it pays; a bus with no price never does."""
    snapshot, lmp = clearing.snapshot, clearing.lmp
    contracts, rights = snapshot.contracts, snapshot.rights
    units = np.flatnonzero((snapshot.fleet.owner == owner) & snapshot.units.online)
    if not len(contracts.mw) and not len(rights.mw):
        buses = np.unique(at := snapshot.units.bus[units])
        output = sum_by(np.searchsorted(buses, at), clearing.unit_mw[units], len(buses))
        return Position(units, buses, output, *np.zeros((2, len(buses))))
    sold = (contracts.owner == owner) & np.isfinite(lmp[contracts.bus])
    spread = lmp[rights.sink] - lmp[rights.source]
    held = (rights.owner == owner) & np.where(
        rights.option, spread > PRICE_TOLERANCE, spread == spread
    )
    parts = [
        (snapshot.units.bus[units], clearing.unit_mw[units]),
        (contracts.bus[sold], contracts.mw[sold]),
        (
            np.concatenate([rights.sink[held], rights.source[held]]),
            np.concatenate([rights.mw[held], -rights.mw[held]]),
        ),
    ]
    buses = np.unique(np.concatenate([bus for bus, _ in parts]))
    totals = (sum_by(np.searchsorted(buses, bus), mw, len(buses)) for bus, mw in parts)
    return Position(units, buses, *totals)


def portfolio_markups(clearing: Clearing, demand: ResidualDemand, held: Position) -> Floats:
    """At each bus of an owner's position."""
    rise = demand.jacobian(held.units, held.buses).price_rise(held.net_mw)
    return _within_cap(rise, clearing.lmp[held.buses], clearing.snapshot.price_cap)


def markups(clearing: Clearing, demand: ResidualDemand) -> Markups:
    snapshot = clearing.snapshot
    units = snapshot.units
    slope = np.where(units.online, demand.slopes(), np.nan)
    portfolio, exposed_mw = np.full(len(units), np.nan), clearing.unit_mw.copy()
    transfer = np.zeros(snapshot.fleet.n_owners)
    for owner in range(snapshot.fleet.n_owners):
        held = position(clearing, owner)
        if not len(held.units):
            continue  # with nothing to withhold, it cannot move a price
        rise = portfolio_markups(clearing, demand, held)
        at = np.searchsorted(held.buses, units.bus[held.units])
        portfolio[held.units] = rise[at]
        transfer[owner] = max(float(rise @ held.net_mw), 0)
        if held.contract_mw.any():
            exposed_mw[held.units] -= held.contract_mw[at] * _share_of_bus(clearing, held, at)
    own_rise = -np.where(np.abs(exposed_mw) > MW_TOLERANCE, slope, 0) * exposed_mw
    markup = _within_cap(own_rise, clearing.unit_lmp, snapshot.price_cap)
    return Markups(slope, np.where(units.online, markup, np.nan), portfolio, transfer)


def _share_of_bus(clearing: Clearing, held: Position, at: Ints) -> Floats:
    """Each unit's share of its owner's output at its bus; an equal share where there is none."""
    mw = np.maximum(clearing.unit_mw[held.units], 0)
    total = sum_by(at, mw, len(held.buses))[at]
    return np.where(total > MW_TOLERANCE, ratio(mw, total), 1 / np.bincount(at)[at])


def _within_cap(rise: Floats, lmp: Floats, cap: float) -> Floats:
    return np.minimum(np.maximum(rise, np.minimum(-cap - lmp, 0)), np.maximum(cap - lmp, 0))
