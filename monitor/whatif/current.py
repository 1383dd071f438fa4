"""What an editor starts from: the values that hold in one interval, edits included."""

from typing import NamedTuple

import numpy as np

from monitor.case.checks import sorted_points
from monitor.case.model import Case
from monitor.case.schema import LINEAR
from monitor.case.snapshots import changed


class UnitValues(NamedTuple):
    mw: tuple[float, ...]
    price: tuple[float, ...]
    linear: bool
    max_mw: float
    owner: str


class LimitValues(NamedTuple):
    limit_mw: float  # nan for none
    in_service: bool | None  # None for a generic constraint


def unit_values(case: Case, position: int, name: str) -> UnitValues:
    tables, unit = case.tables_at(position), case.names.number("unit", name)
    offer = tables["offers"][tables["offers"]["unit"] == unit]
    offer, row = offer[sorted_points(offer, "unit")], tables["units"][unit]
    most = changed(tables["units"], tables["availability"], "unit", "max_mw")[unit]
    return UnitValues(
        tuple(offer["mw"].tolist()),
        tuple(offer["price"].tolist()),
        row["curve"] == LINEAR,
        float(np.fmin(most, offer["mw"].max(initial=0))),
        case.names["owner"][row["owner"]],
    )


def limit_values(case: Case, position: int, name: str) -> LimitValues:
    tables, generic = case.tables_at(position), case.names.find("constraint", name)
    if generic is not None:
        limits = tables["constraints"]["limit_mw"][tables["constraints"]["constraint"] == generic]
        return LimitValues(float(limits[0]) if len(limits) else np.nan, None)
    branch = case.names.number("branch", name)
    limit, in_service = (
        changed(tables["branches"], tables["branch_changes"], "branch", column)[branch]
        for column in ("limit_mw", "in_service")
    )
    return LimitValues(float(limit), bool(in_service != 0))


def zones(case: Case) -> list[str]:
    zone = case.general["buses"]["zone"]
    return sorted(case.names["label"][np.unique(zone[zone >= 0])])
