"""Join the departures of neighbouring intervals into findings, and rank them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from analytics.network.dc_flow import components
from monitor.case.timeline import Timeline
from monitor.results.finding_columns import unit_list, units_in
from monitor.results.finding_words import reason
from monitor.results.schema import SCHEMAS

#: Conduct that never stops is one finding, across a lull in its effect of up to this many hours.
_LONGEST_LULL = 12


@dataclass(frozen=True)
class Findings:
    #: One row for each owner of each finding, in order. Beside the result table's columns it has
    #: its own number as ``rank``, and the ``position`` of its worst interval.
    table: pd.DataFrame
    #: The departures that they are made of, in order of time, each with its row's ``rank``.
    parts: pd.DataFrame

    def __len__(self) -> int:
        return int(self.table["finding"].nunique())

    def arrow(self) -> pa.Table:
        schema = SCHEMAS["findings"]
        table = pa.Table.from_pandas(self.table[schema.names], schema, preserve_index=False)
        return table.replace_schema_metadata(None)


def gather_findings(departures: Sequence[pa.Table], timeline: Timeline, currency: str) -> Findings:
    rows = pa.concat_tables([SCHEMAS["departures"].empty_table(), *departures]).to_pandas()
    rows["position"] = rows["interval"].map(timeline.positions).astype(int)
    rows = rows.sort_values(["direction", "owner", "position"], ignore_index=True)
    parts = _runs(rows, timeline)
    parts["finding"] = _joined(parts, rows, timeline)
    hours = timeline.hours[parts["position"]]
    parts = parts.assign(paid=parts["overpayment"] * hours, gained=parts["gain"] * hours)

    totals = parts.groupby("finding")[["paid", "gained"]].sum().max(axis=1).round(6)
    ranking = totals.sort_values(ascending=False, kind="stable").index
    parts["finding"] = ranking.get_indexer(pd.Index(parts["finding"])) + 1
    parts = parts.sort_values(["position", "finding"], ignore_index=True)
    parts["rank"] = 0
    found: list[dict[str, object]] = []
    for _, finding in parts.groupby("finding"):
        shares = finding.groupby("owner")["paid"].sum().round(6)
        for owner in shares.sort_values(ascending=False, kind="stable").index:
            own = finding[finding["owner"] == owner]
            parts.loc[own.index, "rank"] = len(found) + 1
            found.append(_row(own, finding, timeline, currency) | {"rank": len(found) + 1})
    table = pd.DataFrame(found, columns=[*SCHEMAS["findings"].names, "rank", "position", "start"])
    # A decision on a finding is kept under these, like one on a flag.
    parts = parts.assign(subject=parts["owner"], test=parts["direction"])
    return Findings(table.astype({"rank": int, "finding": int}), parts)


def _runs(rows: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    """The rows in which a price moved, numbered by ``run``: one owner, with no gap in time.

    A run is kept if its move passes the threshold in any interval.
    """
    moved = rows[rows["kind"].notna()]
    same = (moved[["direction", "owner"]] == moved[["direction", "owner"]].shift()).all(axis=1)
    run = (~(same & timeline.follows(moved["position"].to_numpy()))).cumsum()
    moved = moved.assign(run=run, passes=moved["price_rise"].abs() > moved["threshold"])
    moved = moved[moved.groupby("run")["passes"].transform("any").astype(bool)]
    return moved.assign(run=pd.factorize(moved["run"])[0])


def _joined(parts: pd.DataFrame, rows: pd.DataFrame, timeline: Timeline) -> np.ndarray:
    """A number for each part that all the parts of one finding share."""
    runs = [run for _, run in parts.groupby("run")]
    pairs = [
        (number, number + 1)
        for number, (before, after) in enumerate(pairwise(runs))
        if _never_stopped(before, after, rows, timeline)
    ]
    joint = parts[parts["passes"] & (parts["kind"] == "joint")]
    for _, together in joint.groupby(["position", "group"])["run"]:
        pairs += pairwise(together)
    ends = np.array(pairs, np.intp).reshape(-1, 2).T
    return np.asarray(components(len(runs), *ends)[parts["run"]] if runs else [], int)


def _never_stopped(
    before: pd.DataFrame, after: pd.DataFrame, rows: pd.DataFrame, timeline: Timeline
) -> bool:
    """Whether a unit that carries both runs went on departing in every interval between them."""
    between = rows.iloc[before.index[-1] : after.index[0] + 1]
    position = between["position"].to_numpy()
    if any(between[name].iloc[0] != between[name].iloc[-1] for name in ("direction", "owner")):
        return False
    if (
        not timeline.follows(position)[1:].all()
        or timeline.hours[position[1:-1]].sum() > _LONGEST_LULL
    ):
        return False
    carriers = set(_names(before["units"])) & set(_names(after["units"]))
    return bool(carriers.intersection(*map(units_in, between["departed"])))


def _names(lists: "pd.Series[str]") -> list[str]:
    return list(dict.fromkeys(name for cell in lists for name in units_in(cell)))


def _row(
    own: pd.DataFrame, finding: pd.DataFrame, timeline: Timeline, currency: str
) -> dict[str, object]:
    """One owner's row, from its ``own`` parts of a whole ``finding``."""
    # A move that passes the threshold counts double.
    size = own["price_rise"].abs() * np.where(own["passes"], 2, 1)
    worst = own.iloc[np.argmax(size.round(6))]
    units = _names(own.sort_values("mw", ascending=False, kind="stable")["units"])
    others = [owner for owner in finding["owner"].unique() if owner != worst["owner"]]
    if others:
        kind = "joint"
    elif worst["kind"] == "overproduction":
        kind = "overproduction"
    else:
        kind = "physical" if own["unavailable_mw"].sum() > own["mw"].sum() / 2 else "economic"
    return {
        "finding": worst["finding"],
        "owner": worst["owner"],
        "kind": kind,
        "first": own["interval"].iloc[0],
        "last": own["interval"].iloc[-1],
        "units": unit_list(units),
        "mw": own["mw"].max(),
        "price_rise": worst["price_rise"],
        "overpayment": round(own["paid"].sum(), 6) + 0.0,
        "gain": round(own["gained"].sum(skipna=False), 6) + 0.0,
        "reference": worst["reference"],
        "reason": reason(own, worst, units, others, finding, timeline, currency),
        "markup": worst["markup"],
        "intervals": len(own),
        "worst": worst["interval"],
        "bus": worst["bus"],
        "lmp": worst["lmp"],
        "position": worst["position"],
        "start": own["position"].iloc[0],
    }
