"""Everything about a market in one interval."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from analytics.arrays import Bools, Floats, Ints, sum_by
from analytics.market.curves import Curves
from analytics.market.hedges import Contracts, Ftrs, Hedges
from analytics.market.terms.ramping import Ramps
from analytics.network.dc_flow import components
from analytics.network.grid import Grid

if TYPE_CHECKING:
    from analytics.market.formulation import Formulation

_T = TypeVar("_T")
#: No plant is paid this much to run, per MWh. A lower offer says only that the unit must run.
LOWEST_COST = -100.0


def plausible_costs(curves: Curves) -> Curves:
    """Offers as costs. Where one goes below ``LOWEST_COST``, its negative prices count as zero."""
    must_run = np.isin(curves.resource, curves.resource[curves.start_price < LOWEST_COST])
    if not must_run.any():
        return curves
    floor = np.where(must_run, 0, -np.inf)
    return replace(
        curves,
        start_price=np.maximum(curves.start_price, floor),
        end_price=np.maximum(curves.end_price, floor),
    )


@dataclass(frozen=True)
class Resources:
    """Things that inject along a rising curve: units, and bids as supply of negative MW.

    One with no curve is offline and has a range of 0 to 0.
    """

    bus: Ints
    min_mw: Floats
    max_mw: Floats
    curves: Curves
    ramps: Ramps | None = None
    held_mw: Floats | None = None  # the outputs that a test holds still; nan for the others

    def __len__(self) -> int:
        return len(self.bus)

    @cached_property
    def online(self) -> Bools:
        return self.curves.covers(len(self))

    @cached_property
    def capacity_mw(self) -> Floats:
        return np.maximum(self.max_mw, 0)

    @cached_property
    def dispatch_range(self) -> tuple[Floats, Floats]:
        """The least and the most MW within the ramps. Where they conflict, the range holds."""
        low, high = self.min_mw, self.max_mw
        if self.ramps is not None:
            low = self.ramps.lowest_mw.clip(self.min_mw, self.max_mw)
            high = self.ramps.highest_mw.clip(self.min_mw, self.max_mw)
        if self.held_mw is not None:
            free = np.isnan(self.held_mw)
            low = np.where(free, low, self.held_mw)
            high = np.where(free, high, self.held_mw)
        return low, high

    @property
    def low_mw(self) -> Floats:
        return self.dispatch_range[0]

    @property
    def high_mw(self) -> Floats:
        return self.dispatch_range[1]

    @property
    def ramp_limit_mw(self) -> Floats:
        """The most that each could reach, whatever its capacity."""
        if self.ramps is None:
            return np.full(len(self), np.inf)
        return np.maximum(self.ramps.highest_mw, self.min_mw)

    @cached_property
    def offered(self) -> Curves:
        """The parts of the curves that can be dispatched."""
        return self.curves.within(*self.dispatch_range)

    def offered_mw(self, price: Floats) -> Floats:
        """The output that each would be dispatched to at its ``price``."""
        return self.low_mw + self.offered.mw_up_to(price)

    def held_at(self, which: Ints, mw: Floats) -> "Resources":
        """The same resources, with some of them fixed at ``mw``, whatever their ranges."""
        held_mw = np.full(len(self), np.nan)
        held_mw[which] = mw
        return Resources(self.bus, self.min_mw, self.max_mw, self.curves, self.ramps, held_mw)

    def freed(self) -> "Resources":
        """The same resources, each allowed down (or up) to 0 MW, with no ramp."""
        return Resources(self.bus, np.minimum(self.min_mw, 0), self.capacity_mw, self.curves)


@dataclass(frozen=True)
class DcLines:
    """Controllable, lossless DC lines."""

    from_bus: Ints
    to_bus: Ints
    min_mw: Floats
    max_mw: Floats

    def __len__(self) -> int:
        return len(self.from_bus)


class Term(Protocol):
    """A part of the dispatch problem that only some cases have, with its data. See ``sced.py``."""

    def add(self, formulation: "Formulation", snapshot: "Snapshot") -> None: ...


@dataclass(frozen=True)
class Fleet:
    """What is known of each unit that does not change between intervals."""

    owner: Ints
    n_owners: int
    fuel: Ints  # a number that units of one fuel share; −1 where none is named
    fuel_names: Mapping[int, str]  # by that number, in lower case
    no_load_cost: Floats

    def burns(self, *words: str) -> Bools:
        """By unit: the name of its fuel holds one of these words."""
        if words not in self._burns:
            named = [n for n, name in self.fuel_names.items() if any(w in name for w in words)]
            self._burns[words] = np.isin(self.fuel, named)
        return self._burns[words]

    @cached_property
    def _burns(self) -> dict[tuple[str, ...], Bools]:
        return {}

    @property
    def weather_driven(self) -> Bools:
        return self.burns("wind", "solar", "photovoltaic", "pv")

    def by_owner(self, values: Floats) -> Floats:
        return sum_by(self.owner, values, self.n_owners)

    def any_by_owner(self, which: Bools) -> Bools:
        return np.bincount(self.owner[which], minlength=self.n_owners) > 0


@dataclass(frozen=True)
class Snapshot:
    grid: Grid
    load_mw: Floats  # fixed demand by bus
    units: Resources
    bids: Resources
    links: DcLines
    fleet: Fleet
    costs: Curves  # marginal costs or reference levels of the units that have them
    costs_end_mw: Floats  # by unit: beyond this, `costs` only carries its last price on
    costs_given: Bools  # by unit: they come from the table `costs`, and were not learnt
    history_hours: Floats  # by unit: how far back the offers go that it was learnt from
    intervals_withdrawn: Floats  # by unit: for how long it has offered as little as it does now
    usual_mw: Floats  # by unit: its reference availability; nan for none
    contracts: Contracts
    ftrs: Ftrs
    price_cap: float
    load_owner: Ints  # by bus; −1 for none
    bid_owner: Ints
    has_demand: bool = True  # false for an operator's result that came with no loads
    terms: tuple[Term, ...] = ()

    @property
    def n_buses(self) -> int:
        return len(self.load_mw)

    def term(self, kind: type[_T]) -> _T | None:
        return next((term for term in self.terms if isinstance(term, kind)), None)

    @property
    def hedges(self) -> Hedges:
        return Hedges(self.contracts, self.ftrs, self.price_cap)

    @cached_property
    def has_costs(self) -> Bools:
        return self.costs.covers(len(self.units))

    @cached_property
    def costs_or_offers(self) -> Curves:
        """The costs of the units that are online. Offers stand in for those that are not given."""
        known = self.has_costs & self.units.online
        return plausible_costs(self.units.curves.replacing(known, self.costs))

    @cached_property
    def resources(self) -> Resources:
        """The units, then the bids."""
        units, bids = self.units, self.bids
        if not len(bids):
            return units
        renumbered = replace(bids.curves, resource=bids.curves.resource + len(units))
        return Resources(
            np.concatenate([units.bus, bids.bus]),
            np.concatenate([units.min_mw, bids.min_mw]),
            np.concatenate([units.max_mw, bids.max_mw]),
            Curves.join(units.curves, renumbered),
            units.ramps.padded(len(bids)) if units.ramps else None,
            None if units.held_mw is None else np.append(units.held_mw, np.full(len(bids), np.nan)),
        )

    @property
    def joined_islands(self) -> Ints:
        """By bus: a number that all the islands that DC links join have in common."""
        network, links = self.grid.network, self.links
        if not (usable := (links.min_mw != 0) | (links.max_mw != 0)).any():
            return network.island
        ends = network.island[links.from_bus[usable]], network.island[links.to_bus[usable]]
        return components(network.n_islands, *ends)[network.island]

    @cached_property
    def owned_load_mw(self) -> Floats:
        """By owner: the fixed load that it serves."""
        owned = self.load_owner >= 0
        return sum_by(self.load_owner[owned], self.load_mw[owned], self.fleet.n_owners)

    @property
    def obligation_mw(self) -> Floats:
        """By owner: what it has sold forward, and its own load."""
        sold = sum_by(self.contracts.owner, self.contracts.mw, self.fleet.n_owners)
        return sold + self.owned_load_mw

    @property
    def holder(self) -> Ints:
        """Whose each of ``resources`` is, bids included. Only hedging ratios ask this of demand."""
        return np.concatenate([self.fleet.owner, self.bid_owner])

    @property
    def resource_owner(self) -> Ints:
        """The owner of each of ``resources``; a bid has −1."""
        return np.concatenate([self.fleet.owner, np.full(len(self.bids), -1)])
