"""Turn the rows that hold in one interval into the arrays that the mathematics takes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from analytics.arrays import Bools, Floats, Ints, filled, sum_by
from analytics.market.curves import Curves
from analytics.market.hedges import Contracts, Ftrs
from analytics.market.snapshot import DcLines, Fleet, Resources, Snapshot
from monitor.case.build_grid import GridBuilder, changed, index
from monitor.case.build_terms import with_terms
from monitor.case.case import Tables
from monitor.case.checks import sorted_points
from monitor.case.names import Names
from monitor.case.schema import LINEAR, OPTION
from monitor.case.table import Rows
from monitor.settings.schema import Settings


class SnapshotBuilder:
    """Builds snapshots, reusing the last one's factored network where that has not changed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._grids = GridBuilder(settings)

    def build(self, tables: Tables, names: Names) -> Snapshot:
        n_buses, n_bids = names.count("bus"), names.count("bid")
        loads, bids, contracts = tables["loads"], tables["bids"], tables["contracts"]
        units = units_of(tables, partial(self._curves, "offers"))
        costs = reference_points(tables)
        costs_given = np.bincount(tables["costs"]["unit"], minlength=len(units)) > 0
        key = [tables["units"].tobytes(), names]
        fleet = self._grids.reuse("fleet", key, lambda: fleet_of(tables["units"], names))
        shunt_mw = filled(tables["buses"]["shunt_mw"], 0)

        def learnt(column: str) -> Floats:
            rows = tables["learnt_units"]
            return sum_by(index(rows, "unit"), rows[column], len(units))

        snapshot = Snapshot(
            grid=self._grids.grid(tables, names),
            load_mw=sum_by(loads["bus"], loads["mw"], n_buses) + shunt_mw,
            units=units,
            bids=self._grids.reuse("bids", (bids.tobytes(), n_bids), lambda: _bids(bids, n_bids)),
            links=_links(tables),
            fleet=fleet,
            costs=self._curves("costs", costs, tables["units"], units.min_mw, units.max_mw),
            costs_end_mw=last_mw(costs, "unit", len(units)),
            costs_given=costs_given,
            history_hours=learnt("history_hours"),
            intervals_withdrawn=learnt("intervals_withdrawn"),
            usual_mw=_usual_mw(tables, costs_given & ~fleet.weather_driven),
            contracts=Contracts(
                index(contracts, "owner"), index(contracts, "bus"), contracts["mw"]
            ),
            ftrs=ftrs_of(tables["ftrs"]),
            load_owner=_owner_of(loads, "bus", n_buses),
            bid_owner=_owner_of(bids, "bid", n_bids),
            price_cap=self._settings.price_cap,
            has_demand=bool(len(loads) or len(bids) or not len(tables["dispatch"])),
        )
        return with_terms(snapshot, tables, names)

    def _curves(self, what: str, rows: Rows, units: Rows, low: Floats, high: Floats) -> Curves:
        """Curves often stay the same for an hour. A range changes one only by lying outside it."""
        reach = np.maximum(high, last_mw(rows, "unit", len(units)))
        key = rows["unit"], rows["mw"], rows["price"], units["curve"], np.minimum(low, 0), reach
        return self._grids.reuse(
            what, [each.tobytes() for each in key], lambda: curves_of(rows, units, low, high)
        )


def ftrs_of(rows: Rows) -> Ftrs:
    return Ftrs(
        index(rows, "owner"),
        index(rows, "source"),
        index(rows, "sink"),
        rows["mw"],
        rows["kind"] == OPTION,
    )


def _links(tables: Tables) -> DcLines:
    from_bus, to_bus, min_mw, max_mw = (
        changed(tables["links"], tables["link_changes"], "link", column)
        for column in ("from_bus", "to_bus", "min_mw", "max_mw")
    )
    return DcLines(from_bus, to_bus, np.minimum(min_mw, max_mw), max_mw)


def _owner_of(rows: Rows, subject: str, count: int) -> Ints:
    owner = np.full(count, -1)
    np.maximum.at(owner, index(rows, subject), index(rows, "owner"))
    return owner


def curves_of(rows: Rows, units: Rows, low: Floats, high: Floats) -> Curves:
    linear = units["curve"] == LINEAR
    order = sorted_points(rows, "unit")
    unit, mw, price = index(rows, "unit")[order], rows["mw"][order], rows["price"][order]
    return Curves.from_points(unit, mw, price, linear, low, high)


def last_mw(rows: Rows, subject: str, count: int) -> Floats:
    last = np.full(count, -np.inf)
    np.maximum.at(last, index(rows, subject), rows["mw"].astype(float))
    return last


def reference_points(tables: Tables) -> Rows:
    """The points of every reference offer: those that were given, or else those learnt."""
    given, learnt = tables["costs"], tables["learnt_offers"]
    if not len(learnt) or not len(given):
        return learnt if len(learnt) else given
    points = ["unit", "mw", "price"]
    return np.concatenate([learnt[points], given[points]])


def _usual_mw(tables: Tables, held_to_rating: Bools) -> Floats:
    """As given with the costs, or else as learnt. With no history yet, a unit that is
    ``held_to_rating`` has its ``max_mw``, which is by default its offer's last MW."""
    rating, learnt, costs = tables["units"]["max_mw"], tables["learnt_units"], tables["costs"]
    if not len(learnt):
        rating = filled(rating, last_mw(tables["offers"], "unit", len(rating)))
    usual = np.where(held_to_rating & np.isfinite(rating), rating, np.nan)
    usual[learnt["unit"]] = learnt["usual_mw"]
    given = costs[np.isfinite(costs["available_mw"])]
    usual[given["unit"]] = 0
    np.maximum.at(usual, index(given, "unit"), given["available_mw"])
    return usual


def unit_ranges(tables: Tables) -> tuple[Floats, Floats]:
    """The least and the most that each unit can make."""
    units, offers, available = tables["units"], tables["offers"], tables["availability"]
    last = last_mw(offers, "unit", len(units))
    high = np.minimum(filled(changed(units, available, "unit", "max_mw"), np.inf), last)
    low = np.minimum(filled(changed(units, available, "unit", "min_mw"), 0), high)
    low[np.isinf(last)] = high[np.isinf(last)] = 0
    return low, high


def units_of(tables: Tables, make_curves: Callable[..., Curves] = curves_of) -> Resources:
    units = tables["units"]
    low, high = unit_ranges(tables)
    curves = make_curves(tables["offers"], units, low, high)
    return Resources(index(units, "bus"), low, high, curves)


def _bids(rows: Rows, count: int) -> Resources:
    rows = rows[sorted_points(rows, "bid", falling=True)]
    bid = index(rows, "bid")
    bus = np.zeros(count, np.intp)
    bus[bid] = rows["bus"]
    linear = np.zeros(count, bool)
    linear[bid] = rows["curve"] == LINEAR
    nothing = np.zeros(count)
    curves = Curves.from_points(bid, rows["mw"], -rows["price"], linear, nothing, nothing)
    return Resources(
        bus, -np.maximum(last_mw(rows, "bid", count), 0), nothing, curves.as_withdrawals()
    )


def fleet_of(units: Rows, names: Names) -> Fleet:
    fuel = index(units, "fuel")
    fuel_names = {n: names["label"][n].casefold() for n in np.unique(fuel[fuel >= 0]).tolist()}
    no_load_cost = filled(units["no_load_cost"], 0)
    return Fleet(index(units, "owner"), names.count("owner"), fuel, fuel_names, no_load_cost)
