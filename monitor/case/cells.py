"""Turn a sheet's cells into typed rows, reporting every cell that will not go."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytics.arrays import Bools, Floats, Ints
from monitor.case.names import Names
from monitor.case.numbers import decimal_mark, is_ambiguous, parse_number, plain_numbers
from monitor.case.schema import BLANK, Column, Rows, Table
from monitor.case.sheets import Sheet, heading_key
from monitor.case.times import iso_label
from monitor.problems import Findings, Problem, did_you_mean, quoted, refuse

#: No MW, price or reactance is this large, and the solvers lose their accuracy beyond it.
LARGEST_NUMBER = 1e9
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "t"), 1.0),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "f"), 0.0),
}
_INTERVAL = Column("interval", "name", "", required=False, names="interval")


def as_text(cell: object) -> str:
    """A cell as text. A workbook or Parquet file may hold bus 7 as 7.0, and a time as a time."""
    if isinstance(cell, datetime):
        return iso_label(
            cell if type(cell) is datetime else pd.Timestamp(cell).to_pydatetime(False)
        )
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell).strip()


def distinct_texts(cells: "pd.Series[Any]") -> tuple[Ints, "pd.Index[str]"]:
    """Each cell's number into the distinct texts, which keep the order in which they appear."""
    codes, values = pd.factorize(cells)
    if isinstance(values, pd.CategoricalIndex):
        values = values.categories.take(values.codes)
    if isinstance(values.dtype, pd.StringDtype):
        texts = values.str.strip()
    else:
        texts = pd.Index([as_text(value) for value in values], dtype="str")
    if (codes < 0).any():
        codes, texts = (
            np.where(codes < 0, len(texts), codes),
            texts.append(pd.Index([""], dtype="str")),
        )
    return codes, texts


class SheetReader:
    """Reads one sheet as one of the schema's tables."""

    def __init__(
        self, sheet: Sheet, table: Table, names: Names, findings: Findings, decimal: str = ""
    ) -> None:
        self._sheet, self._table, self._names, self._findings = sheet, table, names, findings
        self._decimal = decimal
        self._row_numbers: Ints = np.zeros(0, np.intp)

    def batches(self, required: set[str]) -> Iterator[tuple[Ints, Rows]]:
        """Each batch's interval labels (as numbers; −1 for none) and rows."""
        positions = self._find_columns(required)
        file = self._names.add("file", [self._sheet.file])[0]
        for batch in self._sheet.batches:
            texts = {name: distinct_texts(batch[position]) for name, position in positions.items()}
            filled = np.zeros(len(batch), bool)
            for codes, distinct in texts.values():
                filled |= np.asarray(distinct != "")[codes]
            self._row_numbers = batch.index.to_numpy()
            if len(self._sheet.headings) in batch:
                self._report_overflow(*distinct_texts(batch[len(self._sheet.headings)]))
            rows = self._table.blank_rows(len(batch))
            rows["file"], rows["row"] = file, self._row_numbers
            for column in self._table.columns:
                if column.name in texts:
                    codes, distinct = texts[column.name]
                    rows[column.name] = self._convert(column, codes, distinct, texts)[codes]
                    if column.name in required:
                        blank = np.asarray(distinct == "")[codes] & filled
                        self._report(
                            column, "blank", blank, lambda _: ("it is blank", "Fill it in.")
                        )
            labels = np.full(len(rows), BLANK)
            if "interval" in texts:
                labels = self._convert(_INTERVAL, *texts["interval"], texts)[texts["interval"][0]]
            yield (labels, rows) if filled.all() else (labels[filled], rows[filled])

    def _find_columns(self, required: set[str]) -> dict[str, int]:
        sheet, table = self._sheet, self._table
        keys = [heading_key(heading) for heading in sheet.headings]
        wanted = [column.name for column in table.columns] + ["interval"]
        positions = {
            name: keys.index(heading_key(name)) for name in wanted if heading_key(name) in keys
        }
        for name in positions:
            if keys.count(heading_key(name)) > 1:
                raise refuse(
                    sheet.file, "two columns have this name", "Keep one.", sheet.header_row, name
                )
        if "interval" in positions and not table.timed:
            remedy = "Put what changes in `availability` or `branch_changes`."
            message = f"`{table.name}` cannot change by interval"
            raise refuse(sheet.file, message, remedy, sheet.header_row, "interval")
        if missing := [name for name in wanted if name in required and name not in positions]:
            found = ", ".join(quoted(heading) for heading in sheet.headings[:12])
            message = f"there is no column {' or '.join(missing)}; the header has {found}"
            raise refuse(sheet.file, message, "Add or rename it.", sheet.header_row, missing[0])
        unused = [name for name in wanted if name not in positions]
        for position, heading in enumerate(sheet.headings):
            if position not in positions.values() and (hint := did_you_mean(heading, unused)):
                self._findings.note(sheet.file, f"the column {quoted(heading)} is ignored", hint)
        return positions

    def _convert(
        self, column: Column, codes: Ints, texts: "pd.Index[str]", batch: dict[str, Any]
    ) -> NDArray[Any]:
        """The value of each distinct text."""
        given = np.asarray(texts != "")
        if column.kind == "name":
            numbers = np.full(len(texts), BLANK)
            numbers[given] = self._names.add(column.names, texts[given].tolist())
            return numbers
        if column.kind == "number":
            values = self._numbers(texts, batch)
            values[values > LARGEST_NUMBER] = np.inf if column.unlimited else np.nan
            values[values < max(column.least, -LARGEST_NUMBER)] = np.nan
        else:
            known = (
                _FLAGS if column.kind == "flag" else {c: i for i, c in enumerate(column.choices)}
            )
            values = np.array([known.get(text.casefold(), column.blank) for text in texts])
        wrong = (column.is_blank(values) & given)[codes]
        self._report(column, "unreadable", wrong, lambda at: self._fault(column, texts[codes[at]]))
        return values

    def _numbers(self, texts: "pd.Index[str]", batch: dict[str, Any]) -> Floats:
        sheet = self._sheet
        if not self._decimal:
            numeric = (
                c.name for c in self._table.columns if c.kind == "number" and c.name in batch
            )
            if not sheet.points_are_decimal or plain_numbers(texts) is None:
                self._decimal = decimal_mark(text for name in numeric for text in batch[name][1])
        if self._decimal == "." or (not self._decimal and sheet.points_are_decimal):
            values = plain_numbers(texts)
            if values is not None:
                return values
        usual = "." if sheet.points_are_decimal else ""
        marks = (self._decimal or ("" if "," in text else usual) for text in texts)
        return np.array(list(map(parse_number, texts, marks)), float)

    def _fault(self, column: Column, text: str) -> tuple[str, str]:
        if column.kind != "number":
            options = " or ".join(column.choices) or "1 or 0"
            return f"{quoted(text)} is not allowed here", f"Write {options}."
        if not self._decimal and is_ambiguous(text):
            remedy = 'Set decimal to "." or "," in case.toml.'
            return f"{quoted(text)} could have a decimal mark or a thousands separator", remedy
        value = parse_number(text, self._decimal or ".")
        if value < column.least:
            return f"{quoted(text)} is below {column.least:g}", "Correct it."
        if not np.isnan(value):
            return f"{quoted(text)} is too large", f"Keep it within ±{LARGEST_NUMBER:,.0f}."
        mark = ", with the file's decimal comma" if self._decimal == "," else ""
        blank = "" if column.required else ", or leave it blank"
        return f"{quoted(text)} is not a number", f"Write digits only{mark}{blank}."

    def _report_overflow(self, codes: Ints, texts: "pd.Index[str]") -> None:
        fault = "the row has more cells than the header", "Put quotes round a cell with a comma."
        self._report(None, "long row", np.asarray(texts != "")[codes], lambda _: fault)

    def _report(
        self,
        column: Column | None,
        kind: str,
        wrong: Bools,
        fault: Callable[[int], tuple[str, str]],
    ) -> None:
        file, name = self._sheet.file, column.name if column else None
        self._findings.add_each(
            file,
            f"{kind} {name or ''}".strip(),
            np.flatnonzero(wrong).tolist(),
            lambda at: Problem(file, *fault(at), int(self._row_numbers[at]), name),
        )
