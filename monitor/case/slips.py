"""Signs that a valid case does not say what its author meant."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from analytics.arrays import sum_by
from monitor.case.build_snapshot import last_mw
from monitor.case.case import Case
from monitor.case.schema import LINEAR, TABLES
from monitor.case.table import BLANK
from monitor.common.errors import Problem, did_you_mean, quoted
from monitor.common.words import counted, listed

_KINDS = {"owner": "owners", "bus": "buses", "unit": "units", "constraint": "constraints"}
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"0*(\d+?)(\.0*)?")
#: An offer that ends below this share of its unit is far short of it.
_FAR_SHORT = 0.8


def slips(case: Case) -> Iterator[Problem]:
    yield from _names_alike(case)
    yield from _totals(case)
    yield from _unconnected_buses(case)
    yield from _empty_intervals(case)
    yield from _step_sizes(case)


def _likeness(name: str) -> str:
    """A name without the differences that are easy to miss: case, spaces and idle zeros."""
    plain = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    plain = re.sub("[\u00ad\u200b-\u200f\ufeff]", "", plain)  # marks that do not show
    return number[1] if (number := _WHOLE_NUMBER.fullmatch(plain)) else plain


def _names_alike(case: Case) -> Iterator[Problem]:
    kinds = {plural: case.names[kind] for kind, plural in _KINDS.items()}
    zones = np.unique(case.general["buses"]["zone"])
    kinds["zones"] = case.names["label"][zones[zones != BLANK]]
    for plural, names in kinds.items():
        first: dict[str, str] = {}
        pairs = [
            f"{first[key]!a} / {name!a}"
            for name in names
            if first.setdefault(key := _likeness(name), name) != name
        ]
        if pairs:
            message = (
                f"names that differ only in case, spacing, Unicode form or zeros are taken as "
                f"different {plural}: {listed(pairs, 4)}"
            )
            yield Problem("", message, "If they are the same, spell them the same in every table.")


def _totals(case: Case) -> Iterator[Problem]:
    labels = case.timeline.labels if case.timeline.starts is None else ()
    kinds = {"bus": case.names["bus"], "unit": case.names["unit"], "interval": labels}
    for kind, names in kinds.items():
        for name in filter(_TOTAL.fullmatch, names):
            message = f"{quoted(name)} is taken as one more {kind}"
            yield Problem("", message, "If its row only adds up the others, delete it.")


def _unconnected_buses(case: Case) -> Iterator[Problem]:
    tables = "branches", "links", "branch_changes", "link_changes"
    lines = (rows for table in tables for rows in case.pieces(table))
    ends = [np.unique(rows[end]) for rows in lines for end in ("from_bus", "to_bus")]
    joined = np.setdiff1d(np.concatenate(ends), BLANK)
    names = case.names["bus"]
    if not len(joined) or len(np.unique(joined)) == len(names):
        return
    loaded = np.concatenate([np.unique(rows["bus"]) for rows in case.pieces("loads")])
    # A bus with both units and load is an island, which a market may well have.
    alone = np.setdiff1d(np.setxor1d(loaded, case.general["units"]["bus"]), joined)
    if len(alone):
        message = (
            f"no branch or link reaches {counted(len(alone), 'bus')} with only load or only units: "
            f"{listed([quoted(name) for name in names[alone]], 4)}"
        )
        hint = did_you_mean(_likeness(names[alone[0]]), names[np.unique(joined)])
        yield Problem("", message, f"{hint}Correct the name, or connect the bus.")


def _empty_intervals(case: Case) -> Iterator[Problem]:
    for table in ("loads", "offers"):
        own = zip(case.timeline.labels, case.timed.get(table, ()), strict=False)
        empty = [label for label, rows in own if not len(rows)]
        if empty and _are_gaps(case, table, len(empty)):
            has_general = len(case.general[table])
            left = "only its rows with no interval hold" if has_general else f"there are no {table}"
            message = (
                f"it has no rows for {counted(len(empty), 'interval')} that other tables name, "
                f"so {left} in {listed(empty, 3)}"
            )
            remedy = "A row holds in its own interval only. Add the rows, or remove the intervals."
            yield Problem(table, message, remedy)


def _are_gaps(case: Case, table: str, n_empty: int) -> bool:
    """Whether the intervals with no rows of their own look like missing data.

    They do not if the rows with no interval are the rule, and the others are exceptions to it.
    """
    general = case.general[table]
    subject = TABLES[table].subject
    if not len(general):
        return True
    own = next(rows for rows in case.timed[table] if len(rows))
    return n_empty < len(case.timeline) / 2 and not np.isin(own[subject], general[subject]).any()


def _step_sizes(case: Case) -> Iterator[Problem]:
    """Note offers that seem to give each step's size in place of cumulative MW.

    Sizes that happen to rise pass the other checks, but stop well short of the unit's rating.
    """
    units = case.general["units"]
    is_rated = (units["max_mw"] > 0) & (units["curve"] != LINEAR)
    if not is_rated.any():
        return
    for offers in case.pieces("offers"):
        tested = is_rated & (np.bincount(offers["unit"], minlength=len(units)) > 1)
        total = sum_by(offers["unit"], offers["mw"], len(units))
        last = np.maximum(last_mw(offers, "unit", len(units)), 0)
        adds_up = total >= 0.999 * units["max_mw"]
        suspects = np.flatnonzero(tested & adds_up & (last < _FAR_SHORT * units["max_mw"]))
        if len(suspects) > tested.sum() / 2:
            at = suspects[0]
            message = (
                f"the offers of {counted(len(suspects), 'unit')} end far below max_mw, though "
                f"their steps add up to it: {quoted(case.names['unit'][at])} ends at {last[at]:g} "
                f"of {units['max_mw'][at]:g} MW"
            )
            first = offers[offers["unit"] == at][0]
            remedy = "MW is cumulative, not the size of each step."
            yield Problem(case.names["file"][first["file"]], message, remedy, int(first["row"]))
            return
