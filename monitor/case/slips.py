"""Signs that a valid case does not say what its author meant."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from analytics.arrays import sum_by
from monitor.case.model import Case
from monitor.case.schema import LINEAR
from monitor.problems import Problem, did_you_mean, quoted
from monitor.words import counted, listed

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
    plain = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    plain = re.sub("[\u00ad\u200b-\u200f\ufeff]", "", plain)  # marks that do not show
    return number[1] if (number := _WHOLE_NUMBER.fullmatch(plain)) else plain


def _names_alike(case: Case) -> Iterator[Problem]:
    for kind, plural in _KINDS.items():
        first: dict[str, str] = {}
        pairs = [
            f"{first[key]!a} / {name!a}"
            for name in case.names[kind]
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
    for kind, names in (("bus", case.names["bus"]), ("unit", case.names["unit"])):
        yield from (_total(kind, name) for name in filter(_TOTAL.fullmatch, names))
    yield from (_total("interval", name) for name in filter(_TOTAL.fullmatch, labels))


def _total(kind: str, name: str) -> Problem:
    message = f"{quoted(name)} is taken as one more {kind}"
    return Problem("", message, "If its row only adds up the others, delete it.")


def _unconnected_buses(case: Case) -> Iterator[Problem]:
    lines = [case.general[name] for name in ("branches", "links")]
    joined = np.concatenate([rows[end] for rows in lines for end in ("from_bus", "to_bus")])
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
        if table not in case.timed or len(case.general[table]):
            continue
        own = zip(case.timeline.labels, case.timed[table], strict=True)
        if empty := [label for label, rows in own if not len(rows)]:
            message = (
                f"it has no rows for {counted(len(empty), 'interval')} that other tables name, "
                f"so there are no {table} in {listed(empty, 3)}"
            )
            remedy = "A row holds in its own interval only. Add the rows, or remove the intervals."
            yield Problem(table, message, remedy)


def _step_sizes(case: Case) -> Iterator[Problem]:
    """Sizes that happen to rise pass for cumulative MW, but they stop short of the unit."""
    units = case.general["units"]
    if not len(units):
        return
    offers = next((rows for rows in case.pieces("offers") if len(rows)), case.general["offers"])
    steps = np.bincount(offers["unit"], minlength=len(units))
    total, last = sum_by(offers["unit"], offers["mw"], len(units)), np.zeros(len(units))
    np.maximum.at(last, offers["unit"], offers["mw"])
    tested = (steps > 1) & (units["max_mw"] > 0) & (units["curve"] != LINEAR)
    suspect = tested & (last < _FAR_SHORT * units["max_mw"]) & (total >= 0.999 * units["max_mw"])
    if suspect.sum() > tested.sum() / 2:
        at = int(np.flatnonzero(suspect)[0])
        message = (
            f"the offers of {counted(int(suspect.sum()), 'unit')} end far below max_mw, though "
            f"their steps add up to it: {quoted(case.names['unit'][at])} ends at {last[at]:g} of "
            f"{units['max_mw'][at]:g} MW"
        )
        yield Problem("offers", message, "MW is cumulative, not the size of each step.")
