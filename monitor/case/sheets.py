"""A table as a file holds it, before anything is known of what its cells mean."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

BATCH_ROWS = 200_000
#: How far down a file the header may be.
HEADER_ROWS = 30


@dataclass(frozen=True)
class Sheet:
    """Batches of cells, each indexed by row number, with one column a heading (by position).

    A text file's batches have one more column, for cells past the last heading.
    """

    file: str
    headings: Sequence[str]
    batches: Iterable[pd.DataFrame]
    header_row: int | None = 1
    #: Whether 1.234 is surely one and a bit: true unless the file is laid out for decimal commas.
    points_are_decimal: bool = True

    @classmethod
    def of(cls, file: str, frame: pd.DataFrame, first_row: int | None = 2) -> "Sheet":
        """A sheet of a table in memory. With no ``first_row`` its index holds the row numbers."""
        cells = frame.set_axis(range(frame.shape[1]), axis=1)
        if first_row is not None:
            cells.index = pd.RangeIndex(first_row, first_row + len(frame))
        return cls(file, [str(heading) for heading in frame.columns], [cells], None)


def plain_heading(heading: object) -> str:
    """``Limit (MW)`` and `` limit_mw`` are both ``limit_mw``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(heading))
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def heading_key(heading: object) -> str:
    """What two spellings of one heading have in common: ``FromBus``, ``from bus``, ``FROMBUS``."""
    return plain_heading(heading).replace("_", "")


def header_score(cells: Sequence[object], wanted: Collection[str]) -> tuple[int, int]:
    """How like a header a row is: by the headings that are expected, then by its cells of text."""
    keys = {heading_key(cell) for cell in cells if isinstance(cell, str)} - {""}
    known = len(keys & {heading_key(heading) for heading in wanted})
    return known, 0 if known else sum(not key[0].isdigit() for key in keys)
