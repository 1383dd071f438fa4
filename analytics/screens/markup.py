"""Mark-up indices: how far above cost a profit maximiser would want its price to be.

    markup = −slope × (output − contracts)        portfolio markup = −J n
    excess transfer = −nᵀ J n

``n`` is an owner's net position by bus (Baldick 2010, 5.6 and 5.7).
"""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Floats, Ints, ratio, sum_by
from analytics.market.clearing import Clearing
from analytics.market.snapshot import Contracts
from analytics.screens.residual_demand import ResidualDemand

#: Stands in for a flat offer's infinite response, in MW per unit of price.
_FLAT_RESPONSE = 1e9


@dataclass(frozen=True)
class Positions:
    """Owners' exposures: an entry for each owner at each bus where it has any, in that order."""

    owner: Ints
    buses: Ints
    output_mw: Floats
    contract_mw: Floats  # sold
    rights_mw: Floats  # sinking at the bus, less those that source there
    units: Ints  # those that are online
    unit_entry: Ints  # the entry of each of those

    @property
    def net_mw(self) -> Floats:
        return self.output_mw - self.contract_mw + self.rights_mw


@dataclass(frozen=True)
class Markups:
    """By unit (nan for one that is offline), except for ``excess_transfer``, which is by owner."""

    slope: Floats
    markup: Floats
    portfolio_markup: Floats
    congestion_markup: Floats  # the part of the portfolio mark-up that binding limits make
    excess_transfer: Floats


def with_assumed_cover(clearing: Clearing, share: float) -> Clearing:
    """The same result, each owner with no contracts having sold a ``share`` of its output."""
    if not share:
        return clearing
    snapshot, known = clearing.snapshot, clearing.snapshot.contracts
    bare = ~np.isin(snapshot.fleet.owner, known.owner) & (clearing.unit_mw > 0)
    contracts = Contracts(
        np.append(known.owner, snapshot.fleet.owner[bare]),
        np.append(known.bus, snapshot.units.bus[bare]),
        np.append(known.mw, share * clearing.unit_mw[bare]),
    )
    return replace(clearing, snapshot=replace(snapshot, contracts=contracts))


def positions(clearing: Clearing, owner: int | None = None) -> Positions:
    """Of one ``owner``, or of all. An option counts only while it pays; a bus with no price never
    does."""
    snapshot, lmp = clearing.snapshot, clearing.lmp
    contracts, rights, fleet = snapshot.contracts, snapshot.rights, snapshot.fleet
    wanted = np.ones(fleet.n_owners, bool) if owner is None else np.arange(fleet.n_owners) == owner
    units = np.flatnonzero(wanted[fleet.owner] & snapshot.units.online)
    sold = wanted[contracts.owner] & np.isfinite(lmp[contracts.bus])
    spread = lmp[rights.sink] - lmp[rights.source]
    pays = np.where(rights.option, spread > PRICE_TOLERANCE, np.isfinite(spread))
    held = rights.take(wanted[rights.owner] & pays)
    parts = [
        (fleet.owner[units], snapshot.units.bus[units], clearing.unit_mw[units]),
        (contracts.owner[sold], contracts.bus[sold], contracts.mw[sold]),
        (np.tile(held.owner, 2), np.append(held.sink, held.source), np.append(held.mw, -held.mw)),
    ]
    keys = [holder * len(lmp) + bus for holder, bus, _ in parts]
    entries = np.unique(np.concatenate(keys))
    places = [np.searchsorted(entries, key) for key in keys]
    output, contract, right = (
        sum_by(at, mw, len(entries)) for at, (_, _, mw) in zip(places, parts, strict=True)
    )
    holder, bus = np.divmod(entries, len(lmp))
    return Positions(holder, bus, output, contract, right, units, places[0])


def portfolio_markups(clearing: Clearing, demand: ResidualDemand, held: Positions) -> Floats:
    """At each entry of some positions."""
    rise = demand.price_rises(held.owner, held.buses, held.net_mw)
    return _within_cap(rise, clearing.lmp[held.buses], clearing.snapshot.price_cap)


def markups(clearing: Clearing, demand: ResidualDemand) -> Markups:
    snapshot, held = clearing.snapshot, positions(clearing)
    units, fleet = snapshot.units, snapshot.fleet
    slope = np.where(units.online, demand.slopes(), np.nan)
    rise = portfolio_markups(clearing, demand, held)
    portfolio, congestion = np.full((2, len(units)), np.nan)
    portfolio[held.units] = rise[held.unit_entry]
    congestion[held.units] = _due_to_congestion(clearing, demand, held, rise)[held.unit_entry]
    transfer = np.maximum(sum_by(held.owner, rise * held.net_mw, fleet.n_owners), 0)
    transfer[~fleet.any_by_owner(units.online)] = 0  # with nothing to withhold, it moves no price

    exposed_mw = clearing.unit_mw.copy()
    exposed_mw[held.units] -= held.contract_mw[held.unit_entry] * _share_of_bus(clearing, held)
    own_rise = -np.where(np.abs(exposed_mw) > MW_TOLERANCE, slope, 0) * exposed_mw
    markup = _within_cap(own_rise, clearing.unit_lmp, snapshot.price_cap)
    return Markups(slope, np.where(units.online, markup, np.nan), portfolio, congestion, transfer)


def _due_to_congestion(
    clearing: Clearing, demand: ResidualDemand, held: Positions, rise: Floats
) -> Floats:
    """The part of each mark-up that would go if no limit kept the same rivals from answering.

    With one price, the mark-up is the owner's whole net position over its rivals' whole response.
    """
    snapshot = clearing.snapshot
    _, area = np.unique(snapshot.joined_islands, return_inverse=True)
    shape = snapshot.fleet.n_owners + 1, area.max() + 1  # the last row is for bids
    response, net_mw = np.zeros(shape), np.zeros(shape)
    at = snapshot.resource_owner, area[snapshot.resources.bus]
    np.add.at(response, at, np.minimum(demand.response, _FLAT_RESPONSE))
    entries = held.owner, area[held.buses]
    np.add.at(net_mw, entries, held.net_mw)
    rivals = (response.sum(axis=0) - response)[entries]
    free = np.where(rivals > MW_TOLERANCE, ratio(net_mw[entries], rivals), rise)
    part = np.clip(rise - free, np.minimum(rise, 0), np.maximum(rise, 0))
    return np.where(clearing.is_congested, part, 0)


def _share_of_bus(clearing: Clearing, held: Positions) -> Floats:
    """Each unit's share of its owner's output at its bus; an equal share where there is none."""
    mw, at = np.maximum(clearing.unit_mw[held.units], 0), held.unit_entry
    total = sum_by(at, mw, len(held.buses))[at]
    return np.where(total > MW_TOLERANCE, ratio(mw, total), 1 / np.bincount(at)[at])


def _within_cap(rise: Floats, lmp: Floats, cap: float) -> Floats:
    return np.minimum(np.maximum(rise, np.minimum(-cap - lmp, 0)), np.maximum(cap - lmp, 0))
