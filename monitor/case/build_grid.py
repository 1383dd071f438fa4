"""Build an interval's grid from its tables, reusing whatever has not changed since the last."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from analytics.arrays import Floats, Ints, filled
from analytics.network.contingencies import Contingencies
from analytics.network.dc_flow import Network
from analytics.network.grid import Grid
from monitor.case.case import Tables
from monitor.case.names import Names
from monitor.case.table import BLANK, Rows
from monitor.settings.schema import Settings

_T = TypeVar("_T")
_TABLES = (
    "branches",
    "branch_changes",
    "constraints",
    "shift_factors",
    "constraint_branches",
    "contingencies",
)


def changed(base: Rows, changes: Rows, subject: str, column: str) -> Any:
    """A column of ``base``, with the cells that ``changes`` gives in place of its own."""
    cells = changes[column]
    is_name = cells.dtype.kind == "i"
    values = base[column].astype(np.intp if is_name else float)
    given = cells != BLANK if is_name else ~np.isnan(cells)
    values[changes[subject][given]] = cells[given]
    return values


def index(rows: Rows, column: str) -> Ints:
    return rows[column].astype(np.intp)


def factors(rows: Rows, column: str, shape: tuple[int, int]) -> sparse.csr_array:
    """Constraints × the names in ``column``."""
    places = index(rows, "constraint"), index(rows, column)
    return sparse.csr_array((rows["factor"].copy(), places), shape)


class GridBuilder:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._last: dict[str, tuple[object, Any]] = {}

    def reuse(self, what: str, key: object, make: Callable[[], _T]) -> _T:
        last = self._last.get(what)
        if last is None or last[0] != key:
            last = self._last[what] = key, make()
        made: _T = last[1]
        return made

    def grid(self, tables: Tables, names: Names) -> Grid:
        key = [
            names.count("bus"),
            names.count("constraint"),
            *(tables[name].tobytes() for name in _TABLES),
        ]
        return self.reuse("grid", key, lambda: self._new_grid(tables, names))

    def _new_grid(self, tables: Tables, names: Names) -> Grid:
        branches, generic = tables["branches"], tables["constraints"]
        n_buses, n_generic = names.count("bus"), names.count("constraint")

        def now(column: str) -> Any:
            return changed(branches, tables["branch_changes"], "branch", column)

        tap = filled(branches["tap"], 0)
        topology = (
            now("from_bus"),
            now("to_bus"),
            now("reactance") * np.where(tap == 0, 1, tap),
            np.radians(filled(branches["shift_deg"], 0)),
            now("in_service") != 0,
        )
        network = self.reuse(
            "network",
            [n_buses, *(array.tobytes() for array in topology)],
            lambda: Network(n_buses, *topology),
        )
        forward = filled(now("limit_mw"), np.inf)
        normal = np.where(
            network.in_service, [forward, filled(now("reverse_limit_mw"), forward)], np.inf
        )
        emergency = np.where(network.in_service, filled(now("emergency_limit_mw"), normal), np.inf)
        limit = np.full((2, n_generic), np.inf)
        limit[0, generic["constraint"]] = generic["limit_mw"]
        limit[1, generic["constraint"]] = filled(-generic["lower_limit_mw"], np.inf)
        penalty = np.full(len(branches) + n_generic, np.nan)
        penalty[len(branches) + generic["constraint"]] = generic["penalty"]
        listed = tables["contingencies"]
        return Grid(
            network,
            np.hstack([normal, limit]),
            emergency,
            filled(penalty, self._settings.penalty),
            factors(tables["shift_factors"], "bus", (n_generic, n_buses)),
            factors(tables["constraint_branches"], "branch", (n_generic, len(branches))),
            self.reuse(
                "contingencies",
                [network, listed.tobytes()],
                lambda: self._contingencies(network, listed, names, emergency),
            ),
        )

    def _contingencies(
        self, network: Network, listed: Rows, names: Names, emergency_mw: Floats
    ) -> Contingencies | None:
        which = self._settings.contingencies
        lost = [
            np.sort(index(listed, "branch")[listed["contingency"] == n])
            for n in range(names.count("contingency"))
        ]
        if which == "all":
            single = {int(branches[0]) for branches in lost if len(branches) == 1}
            for branch in range(network.n_branches):
                lost.append(np.array([] if branch in single else [branch], np.intp))
        if not lost or which == "none":
            return None
        return Contingencies(network, lost, emergency_mw.min(axis=0))
