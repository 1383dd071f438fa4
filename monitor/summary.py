"""A run in a few lines, gathered as its chunks go by."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from monitor.tabulate import Chunk
from monitor.words import counted

_MOST_NOTES = 200


@dataclass
class Summary:
    statuses: Counter[str] = field(default_factory=Counter)
    flagged_intervals: int = 0
    flags: Counter[tuple[str, str]] = field(default_factory=Counter)  # intervals, by owner and test
    at_stake: dict[str, float] = field(default_factory=dict)  # by owner
    notes: dict[str, str] = field(default_factory=dict)  # each with the first interval to have it

    def watching(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        for chunk in chunks:
            self.add(chunk["intervals"], chunk["flags"])
            yield chunk

    def add(self, intervals: pa.Table, flags: pa.Table) -> None:
        self.statuses.update(intervals["status"].to_pylist())
        self.flagged_intervals += len(pc.unique(flags["interval"]))
        for row in intervals.select(["interval", "note"]).drop_null().to_pylist():
            if len(self.notes) < _MOST_NOTES:
                self.notes.setdefault(row["note"], row["interval"])
        totals = [("interval", "count_distinct"), ("at_stake", "sum")]
        for row in (
            flags.group_by(["owner", "test"], use_threads=False).aggregate(totals).to_pylist()
        ):
            self.flags[row["owner"], row["test"]] += row["interval_count_distinct"]
            self.at_stake[row["owner"]] = self.at_stake.get(row["owner"], 0) + (
                row["at_stake_sum"] or 0
            )

    def headline(self) -> str:
        trouble = [
            f"{self.statuses[s]:,} {s}" for s in ("violated", "short", "failed") if self.statuses[s]
        ]
        intervals = counted(self.statuses.total(), "interval")
        return " · ".join([intervals, f"{self.flagged_intervals:,} with flags", *trouble])
