"""Turn the rows that hold in one interval into the arrays that the mathematics takes."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from analytics.arrays import Bools, Floats, Ints, sum_by
from analytics.market.curves import Curves
from analytics.market.grid import Grid
from analytics.market.network import Network
from analytics.market.snapshot import Contracts, Fleet, Links, Resources, Rights, Snapshot
from monitor.case.checks import sorted_points
from monitor.case.model import Tables
from monitor.case.names import Names
from monitor.case.schema import LINEAR, OPTION, Rows
from monitor.settings import Settings

_T = TypeVar("_T")
_GRID_TABLES = ("branches", "branch_changes", "constraints", "shift_factors", "constraint_branches")


def changed(base: Rows, changes: Rows, subject: str, column: str) -> Floats:
    """A column of ``base``, with the cells that ``changes`` gives in place of its own."""
    values = base[column].copy()
    given = ~np.isnan(changes[column])
    values[changes[subject][given]] = changes[column][given]
    return values


def _or(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)


def _index(rows: Rows, column: str) -> Ints:
    return rows[column].astype(np.intp)


class SnapshotBuilder:
    """Builds snapshots, reusing the last one's factored network where that has not changed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._last: dict[str, tuple[object, Any]] = {}

    def build(self, tables: Tables, names: Names) -> Snapshot:
        n_buses, loads = names.count("bus"), tables["loads"]
        links, contracts, rights = tables["links"], tables["contracts"], tables["ftrs"]
        grid_key = [tables[name].tobytes() for name in _GRID_TABLES]
        units = _units(tables)
        linear = tables["units"]["curve"] == LINEAR
        return Snapshot(
            grid=self._reuse("grid", grid_key, lambda: self._grid(tables, names)),
            load_mw=sum_by(loads["bus"], loads["mw"], n_buses)
            + _or(tables["buses"]["shunt_mw"], 0),
            units=units,
            bids=_bids(tables["bids"], names.count("bid")),
            links=Links(
                _index(links, "from_bus"), _index(links, "to_bus"), links["min_mw"], links["max_mw"]
            ),
            fleet=_fleet(tables["units"], names),
            costs=_curves(tables["costs"], linear, units.min_mw, units.max_mw),
            costs_end_mw=_last_mw(tables["costs"], "unit", len(units)),
            contracts=Contracts(
                _index(contracts, "owner"), _index(contracts, "bus"), contracts["mw"]
            ),
            rights=Rights(
                _index(rights, "owner"),
                _index(rights, "source"),
                _index(rights, "sink"),
                rights["mw"],
                rights["kind"] == OPTION,
            ),
            price_cap=self._settings.price_cap,
            has_demand=bool(len(loads) or len(tables["bids"]) or not len(tables["dispatch"])),
        )

    def _reuse(self, what: str, key: object, make: Callable[[], _T]) -> _T:
        last = self._last.get(what)
        if last is None or last[0] != key:
            last = self._last[what] = key, make()
        made: _T = last[1]
        return made

    def _grid(self, tables: Tables, names: Names) -> Grid:
        branches, changes, generic = (
            tables["branches"],
            tables["branch_changes"],
            tables["constraints"],
        )
        n_buses, n_generic = names.count("bus"), names.count("constraint")
        tap = _or(branches["tap"], 0)
        topology = (
            _index(branches, "from_bus"),
            _index(branches, "to_bus"),
            branches["reactance"] * np.where(tap == 0, 1, tap),
            np.radians(_or(branches["shift_deg"], 0)),
            changed(branches, changes, "branch", "in_service") != 0,
        )
        key = [array.tobytes() for array in topology]
        network = self._reuse("network", key, lambda: Network(n_buses, *topology))

        forward = _or(changed(branches, changes, "branch", "limit_mw"), np.inf)
        reverse = _or(changed(branches, changes, "branch", "reverse_limit_mw"), forward)
        forward[~network.in_service] = reverse[~network.in_service] = np.inf
        limit, penalty = np.full(n_generic, np.inf), np.full(n_generic, np.nan)
        limit[generic["constraint"]] = generic["limit_mw"]
        penalty[generic["constraint"]] = generic["penalty"]

        def factors(table: str, column: str, size: int) -> sparse.csr_array:
            rows = tables[table]
            where = _index(rows, "constraint"), _index(rows, column)
            return sparse.csr_array((rows["factor"].copy(), where), (n_generic, size))

        return Grid(
            network,
            limit_mw=np.append(forward, limit),
            reverse_limit_mw=np.append(reverse, np.full(n_generic, np.inf)),
            penalty=_or(np.append(np.full(len(branches), np.nan), penalty), self._settings.penalty),
            bus_factors=factors("shift_factors", "bus", n_buses),
            branch_factors=factors("constraint_branches", "branch", len(branches)),
        )


def _curves(rows: Rows, linear: Bools, low: Floats, high: Floats) -> Curves:
    order = sorted_points(rows, "unit")
    unit, mw, price = _index(rows, "unit")[order], rows["mw"][order], rows["price"][order]
    return Curves.from_points(unit, mw, price, linear, low, high)


def _last_mw(rows: Rows, subject: str, count: int) -> Floats:
    last = np.full(count, -np.inf)
    np.maximum.at(last, _index(rows, subject), rows["mw"].copy())
    return last


def _units(tables: Tables) -> Resources:
    units, offers, available = tables["units"], tables["offers"], tables["availability"]
    last = _last_mw(offers, "unit", len(units))
    high = np.minimum(_or(changed(units, available, "unit", "max_mw"), np.inf), last)
    low = np.minimum(_or(changed(units, available, "unit", "min_mw"), 0), high)
    low[np.isinf(last)] = high[np.isinf(last)] = 0
    return Resources(
        _index(units, "bus"), low, high, _curves(offers, units["curve"] == LINEAR, low, high)
    )


def _bids(rows: Rows, count: int) -> Resources:
    rows = rows[sorted_points(rows, "bid", falling=True)]
    bid, bus, linear = _index(rows, "bid"), np.zeros(count, np.intp), np.zeros(count, bool)
    bus[bid], linear[bid] = rows["bus"], rows["curve"] == LINEAR
    nothing = np.zeros(count)
    curves = Curves.from_points(bid, rows["mw"], -rows["price"], linear, nothing, nothing)
    return Resources(
        bus, -np.maximum(_last_mw(rows, "bid", count), 0), nothing, curves.as_withdrawals()
    )


def _fleet(units: Rows, names: Names) -> Fleet:
    def burns(*fuels: str) -> Bools:
        used = np.unique(units["fuel"][units["fuel"] >= 0])
        return np.isin(
            units["fuel"],
            [n for n in used if any(f in names["label"][n].casefold() for f in fuels)],
        )

    no_load_cost = _or(units["no_load_cost"], 0)
    return Fleet(
        _index(units, "owner"),
        names.count("owner"),
        burns("nuclear"),
        burns("coal", "lignite"),
        no_load_cost,
    )
