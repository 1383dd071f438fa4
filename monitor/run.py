"""A case with its results: what the window shows and a report is made from."""

import threading
from collections import OrderedDict

import numpy as np

from monitor.analysis import failed_before, screen
from monitor.case.model import Case
from monitor.case.snapshots import SnapshotBuilder
from monitor.episodes import episodes, number_episodes
from monitor.overview import overview
from monitor.results import Results
from monitor.screening import Carried, Screening
from monitor.summary import Summary

_KEPT = 8


class Run:
    def __init__(self, case: Case, results: Results) -> None:
        self.case, self.results, self.timeline = case, results, case.timeline
        self.intervals = results["intervals"]
        self.flags = number_episodes(results["flags"], self.timeline)
        self.episodes = episodes(self.flags, self.timeline)
        self.overview = overview(case, results)
        self.summary = Summary()
        self.summary.add(results.arrow("intervals"), results.arrow("flags"))
        self._builder = SnapshotBuilder(case.settings)
        self._recent: OrderedDict[int, Screening] = OrderedDict()
        self._lock = threading.Lock()

    def screening(self, position: int, edited: Case | None = None) -> Screening:
        """One interval cleared again, for what the result tables do not hold."""
        with self._lock:
            builder, carried = self.hints(position)
            if edited:
                return screen(edited, position, builder, carried)
            if position not in self._recent:
                self._recent[position] = screen(self.case, position, builder, carried)
                if len(self._recent) > _KEPT:
                    self._recent.popitem(last=False)
            return self._recent[position]

    def hints(self, position: int) -> tuple[SnapshotBuilder, Carried]:
        """What makes another clearing of an interval quick, and keeps its hour's history."""
        failed = failed_before(self.results, position)
        latest = next(reversed(list(self._recent.values())), None)
        return self._builder, Carried(failed, latest.clearing.warm_start) if latest else Carried(
            failed
        )

    def series(self, table: str, column: str, **equal: str) -> np.ndarray:
        """One value an interval, from the rows that match; nan where none does."""
        rows = self.results.select(table, ["interval", column], **equal)
        values = np.full(len(self.timeline), np.nan)
        at = rows["interval"].map(self.timeline.positions).to_numpy(int)
        values[at] = rows[column].to_numpy(float, na_value=np.nan)
        return values
