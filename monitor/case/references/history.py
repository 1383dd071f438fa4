"""Offers from before a case, kept in a folder of their own."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from analytics.arrays import Ints, filled
from monitor.case.case import Case
from monitor.case.references.learn import Sample
from monitor.case.table import BLANK, Rows
from monitor.common.errors import InputError, Problem, quoted, refuse
from monitor.common.words import counted
from monitor.readers.archives import is_hidden
from monitor.readers.sheets import table_named

_SUBFOLDER = "history"
#: Marks the files of a history among a case's hashes.
HASH_PREFIX = "history: "


def history_paths(case: Case) -> list[Path]:
    """The cases that the setting ``history`` names. A relative path starts from the case."""
    home = case.path if case.path.is_dir() else case.path.parent
    named = case.settings.history
    if not named:
        return _cases_in(case.path / _SUBFOLDER) if (case.path / _SUBFOLDER).is_dir() else []
    path = next((path for path in (home / named, Path(named)) if path.exists()), None)
    if path is None:
        raise refuse(
            "settings",
            f"the history {quoted(named)} does not exist",
            f"Give a full path, or one that starts from {home}.",
        )
    return _cases_in(path) if path.is_dir() else [path]


def is_history(case: Case, target: Path) -> bool:
    """Whether a path is one of a case's earlier cases, or would be taken for one."""
    with suppress(InputError):  # stored results may outlive their history
        is_listed = target in map(Path.resolve, history_paths(case))
        return is_listed or target.parent == case.path / _SUBFOLDER
    return False


def _cases_in(folder: Path) -> list[Path]:
    """The folder itself if it holds offers, and otherwise each case inside it."""
    inside = [path for path in sorted(folder.iterdir()) if not is_hidden(path.name)]
    if any(table_named(path) == "offers" for path in inside):
        return [folder]
    cases = [path for path in inside if path.is_dir() or path.suffix.lower() in (".zip", ".xlsx")]
    return cases or [folder]  # reading it will say what is missing


def hours_before(case: Case, history: Sequence[Case]) -> list[tuple[Case, int]]:
    """The first interval of each clock hour that came before the case, oldest first.

    Where any intervals are plain labels, all count as earlier, in the order of their folders.
    """
    hours = [
        (hour, earlier, position)
        for earlier in history
        for position, hour in enumerate(earlier.timeline.clock_hours)
        if not position or hour != earlier.timeline.clock_hours[position - 1]
    ]
    if any(each.timeline.starts is None for each in (case, *history)):
        return [(earlier, position) for _, earlier, position in hours]
    first = case.timeline.edges[0][0]
    by_time = {
        hour: (earlier, position)
        for hour, earlier, position in hours
        if earlier.timeline.edges[0][position] < first
    }
    return [by_time[hour] for hour in sorted(by_time)]


def samples(case: Case, hours: Sequence[tuple[Case, int]]) -> Iterator[Sample]:
    """Those hours' offers, with their units numbered as in the case."""
    for earlier, position in hours:
        found = (case.names.find("unit", name) for name in earlier.names["unit"])
        number = np.array([BLANK if each is None else each for each in found])
        tables = earlier.tables_at(position)
        rated = _renumbered(tables["units"], number)
        offers = _renumbered(tables["offers"], number)
        available = _renumbered(tables["availability"], number)
        units = case.general["units"].copy()
        rating = units["max_mw"]
        rating[rated["unit"]] = filled(rated["max_mw"], rating[rated["unit"]])
        timeline = replace(earlier.timeline, zone=case.timeline.zone)
        yield Sample.of(
            {"units": units, "offers": offers, "availability": available}, timeline, position
        )


def _renumbered(rows: Rows, number: Ints) -> Rows:
    known: Rows = rows[number[rows["unit"]] != BLANK]
    known["unit"] = number[known["unit"]]
    return known


def history_notes(case: Case, history: Sequence[Case], n_hours: int) -> Iterator[Problem]:
    """What a monitor would want to know before trusting a history."""
    if history and not n_hours:
        yield Problem(_SUBFOLDER, "none of its intervals is before the case, so it is not used")
    known = {name for earlier in history for name in earlier.names["unit"]}
    if history and (missing := [name for name in case.names["unit"] if name not in known]):
        yield Problem(
            _SUBFOLDER,
            f"it has nothing on {counted(len(missing), 'unit')}, such as {quoted(missing[0])}",
            "Units are matched by name.",
        )
