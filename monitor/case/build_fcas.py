"""Turn the table of Australia's trapeziums into their term."""

from analytics.arrays import filled
from analytics.market.snapshot import Snapshot
from analytics.market.terms.fcas import Trapeziums
from monitor.case.build_grid import index
from monitor.case.case import Tables
from monitor.case.names import Names


def trapeziums_of(snapshot: Snapshot, tables: Tables, names: Names) -> Trapeziums | None:
    """A unit that is offline has no output for a trapezium to limit."""
    rows = tables["reserve_trapeziums"]
    rows = rows[snapshot.units.online[rows["unit"]]]
    if not len(rows):
        return None
    return Trapeziums(
        index(rows, "unit"),
        index(rows, "product"),
        rows["regulation"] == 1,
        rows["min_mw"],
        rows["max_mw"],
        filled(rows["lower_slope"], 0),
        filled(rows["upper_slope"], 0),
    )
