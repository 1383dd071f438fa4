"""One column of cells, held as its distinct values so that each is converted only once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytics.arrays import Bools, Floats, Ints
from monitor.common.errors import quoted
from monitor.readers.numbers import decimal_mark, is_ambiguous, parse_number, plain_numbers
from monitor.readers.sheets import as_text
from monitor.readers.worksheet import UNCALCULATED

FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "t"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "f"), 0.0),
}
_ERRORS = {
    *("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!", "#SPILL!", "#CALC!"),
    *("#ERROR!", "#NV", "#BEZUG!", "#WERT!", UNCALCULATED),
}


@dataclass(frozen=True)
class Cells:
    codes: Ints  # each cell's place among the distinct values, which keep their order of appearance
    texts: "pd.Index[str]"
    typed: Floats  # where the file itself holds a number, not text; otherwise nan

    @classmethod
    def of(cls, cells: "pd.Series[Any]") -> "Cells":
        codes, values = pd.factorize(cells)
        if isinstance(values, pd.CategoricalIndex):
            values = values.categories.take(values.codes)
        if isinstance(values.dtype, pd.StringDtype):
            texts = values.str.replace("\u00a0", " ").str.strip()
            typed = np.full(len(values), np.nan)
        else:
            items = list(values.to_numpy() if values.dtype.kind == "f" else values)
            texts = pd.Index([as_text(item) for item in items], dtype="str")
            # By way of the text, so that a 32-bit 0.1 stays 0.1.
            typed = np.array(
                [
                    float(text) if _is_number(item) else np.nan
                    for item, text in zip(items, texts, strict=True)
                ]
            )
        if (codes < 0).any():
            codes = np.where(codes < 0, len(texts), codes)
            typed = np.append(typed, np.nan)
            texts = texts.append(pd.Index([""], dtype="str"))
        return cls(codes, texts, typed)

    @cached_property
    def given(self) -> Bools:
        """Which distinct values are not blank."""
        return np.asarray(self.texts != "")

    @property
    def errors(self) -> Bools:
        """Which distinct values are what a spreadsheet shows when a formula fails."""
        return np.asarray(self.texts.isin(_ERRORS))


def error_fault(text: str) -> tuple[str, str] | None:
    """What is wrong with a cell that holds a spreadsheet's error, and the remedy."""
    if text == UNCALCULATED:
        return "it is a formula with no value", "Open the workbook in a spreadsheet, and save it."
    if text in _ERRORS:
        return f"{text} is a spreadsheet's error", "Mend the formula, or type the value."
    return None


def _is_number(item: object) -> bool:
    return isinstance(item, int | float | np.number) and not isinstance(item, bool | np.timedelta64)


class NumberReader:
    """Reads one sheet's numbers, settling its decimal mark from the first cells that tell."""

    def __init__(self, points_are_decimal: bool, setting: str = "") -> None:
        """The ``setting`` decides only what the sheet's own numbers leave open."""
        self._usual = "." if points_are_decimal else setting
        self._setting = setting
        self._mark = ""

    def read(self, cells: Cells, evidence: Iterable[Cells]) -> Floats:
        """Each distinct value as a number, or nan. ``evidence`` is the sheet's numeric columns."""
        is_text = np.isnan(cells.typed)
        texts = cells.texts[is_text]
        values = cells.typed.copy()
        plain = plain_numbers(texts)
        if not self._mark and (plain is None or self._usual != "."):
            self._mark = decimal_mark(
                text for each in evidence for text in each.texts[np.isnan(each.typed)]
            )
        if plain is None or (self._mark or self._usual) != ".":
            marks = map(self._mark_of, texts)
            plain = np.array(list(map(parse_number, texts, marks)), float)
        values[is_text] = plain
        return values

    def _mark_of(self, text: str) -> str:
        return self._mark or (self._setting if "," in text else self._usual)

    def value(self, text: str) -> float:
        return parse_number(text, self._mark_of(text))

    def fault(self, text: str) -> tuple[str, str]:
        """Why a text is not a number, and the remedy."""
        if fault := error_fault(text):
            return fault
        if not self._mark and is_ambiguous(text):
            return (
                f"{quoted(text)} could have a decimal mark or a thousands separator",
                'Set decimal to "." or "," in case.toml.',
            )
        mark = ", with the file's decimal comma" if self._mark == "," else ""
        return f"{quoted(text)} is not a number", f"Write digits only{mark}."
