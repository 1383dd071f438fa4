"""The results of a run, held chunk by chunk."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from monitor.case.timeline import Timeline
from monitor.columns import RESULTS, SCHEMAS
from monitor.tabulate import Chunk


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Yes-or-no and count columns stay whole numbers even where some are blank."""
    frame: pd.DataFrame = table.to_pandas(types_mapper={pa.int32(): pd.Int64Dtype()}.get)
    return frame


class Results(Mapping[str, pd.DataFrame]):
    """The result tables by name: ``results["flags"]``, or ``results.flags``, is a DataFrame."""

    def __init__(self, timeline: Timeline, chunks: Sequence[Chunk]) -> None:
        self.timeline, self.chunks = timeline, chunks
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._frames:
            self._frames[table] = self.select(table)
        return self._frames[table]

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table not in RESULTS:
            raise AttributeError(table)
        return self[table]

    def __iter__(self) -> Iterator[str]:
        return iter(RESULTS)

    def __len__(self) -> int:
        return len(RESULTS)

    def __repr__(self) -> str:
        return f"<Results of {len(self.timeline):,} intervals: {', '.join(self)}>"

    def select(
        self, table: str, columns: Sequence[str] | None = None, **equal: str
    ) -> pd.DataFrame:
        """Some columns of the rows in which each named column has the given value."""
        columns = list(columns or SCHEMAS[table].names)
        parts = [SCHEMAS[table].empty_table().select(columns)]
        parts += (_matching(chunk[table], equal).select(columns) for chunk in self.chunks)
        return to_frame(pa.concat_tables(parts))

    def at(self, table: str, position: int) -> pd.DataFrame:
        """One interval's rows."""
        chunk = self.chunks[int(np.searchsorted(self._ends, position, side="right"))]
        return to_frame(_matching(chunk[table], {"interval": self.timeline.labels[position]}))

    @cached_property
    def _ends(self) -> list[int]:
        return [part.stop for part in self.timeline.chunks()]


def _matching(table: pa.Table, equal: Mapping[str, str]) -> pa.Table:
    for column, value in equal.items():
        table = table.filter(pc.equal(table[column], value))
    return table
