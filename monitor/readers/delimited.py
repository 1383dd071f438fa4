"""Read CSV and its relatives: any usual encoding and delimiter, with or without a title."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from typing import IO

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from monitor.common.errors import ProblemLog, refuse
from monitor.readers.archives import Member
from monitor.readers.encoding import WINDOWS_CODE_PAGE, marked_encoding, undecodable
from monitor.readers.sheets import HEADER_ROWS, Sheet, header_score
from monitor.readers.size_limits import LONGEST_LINE, MAX_COLUMNS

#: Files are scanned and parsed in pieces, so memory does not grow with their size.
_BLOCK = 2**20
_BATCH_CHARACTERS = 4 * 2**20
_DELIMITERS = ",;\t|"
_NEWLINE = re.compile(r"\r\n|\r|\n")


def read_delimited(
    member: Member, wanted: Collection[str], code_page: str, log: ProblemLog
) -> Sheet:
    """The table in a text file. Its header is the early line most like the ``wanted`` headings."""
    encoding = detect_encoding(member, code_page, log)
    with member.open() as stream, io.TextIOWrapper(stream, encoding) as text:
        lines = [text.readline().rstrip("\n") for _ in range(HEADER_ROWS)]
    if not any(line.strip() for line in lines):
        raise refuse(member.label, "the file is empty", "Give it a header row, or remove it.")
    splits = [
        (number, delimiter, _cells(line, delimiter))
        for number, line in enumerate(lines, 1)
        for delimiter in _DELIMITERS
    ]
    header_row, delimiter, headings = max(splits, key=lambda split: header_score(split[2], wanted))
    if len(headings) > MAX_COLUMNS:
        raise refuse(member.label, f"it has more than {MAX_COLUMNS:,} columns", row=header_row)
    batches = _batches(member, encoding, delimiter, header_row, len(headings))
    return Sheet(member.label, headings, batches, header_row, points_are_decimal=delimiter == ",")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def detect_encoding(member: Member, code_page: str, log: ProblemLog) -> str:
    """The encoding that decodes the whole file. On the way, refuse what is not lines of text."""
    marked = marked_encoding(member.head(200))
    for encoding in [marked] if marked else ["utf-8", code_page or WINDOWS_CODE_PAGE]:
        try:
            unended_row = _scan(member, encoding)
        except UnicodeError:
            continue
        if not marked and encoding != "utf-8" and not code_page:
            remedy = (
                'If names look wrong, set its code page in case.toml, such as encoding = "cp1250".'
            )
            log.note(
                member.label, "it is not Unicode, so it was read as Western European text", remedy
            )
        if unended_row > 1:
            message = "the last line has no line end, so the file may be only half written"
            log.note(member.label, message, "If it is whole, end that line.", unended_row)
        return encoding
    raise undecodable(member.label)


def _scan(member: Member, encoding: str) -> int:
    """Check that a file is lines of text. Gives the last line's number if unended, or else 0."""
    decoder = codecs.getincrementaldecoder(encoding)()
    lines = 1
    unended = 0
    with member.open() as stream:
        while block := stream.read(_BLOCK):
            text = decoder.decode(block)
            if "\0" in text:
                row = lines + text.count("\n", 0, text.index("\0"))
                raise refuse(
                    member.label, "it holds binary data, not text", "Save it again as CSV.", row
                )
            first = _NEWLINE.search(text)
            if unended + (first.start() if first else len(text)) > LONGEST_LINE:
                raise refuse(
                    member.label, f"a line is longer than {LONGEST_LINE:,} characters", row=lines
                )
            last = max(text.rfind("\n"), text.rfind("\r"))
            unended = len(text) - 1 - last if first else unended + len(text)
            lines += text.count("\n")
        decoder.decode(b"", final=True)
    return lines if unended else 0


def _batches(
    member: Member, encoding: str, delimiter: str, header_row: int, width: int
) -> Iterator[pd.DataFrame]:
    with member.open() as stream, io.TextIOWrapper(stream, encoding) as text:
        for _ in range(header_row):
            text.readline()
        row = header_row + 1
        while block := _whole_rows(text):
            cells = _parse(member.label, block, delimiter, width, row)
            yield cells.set_axis(pd.RangeIndex(row, row + len(cells)))
            row += len(cells)


def _whole_rows(text: IO[str]) -> str:
    """A batch of text that ends with a row, not inside a quoted cell."""
    block = text.read(_BATCH_CHARACTERS) + text.readline()
    for _ in range(HEADER_ROWS):
        if _closes_its_quotes(block):
            break
        block += text.readline()
    return block


def _closes_its_quotes(block: str) -> bool:
    return '"' not in block or block.count('"') % 2 == 0  # a search is far quicker than a count


def _parse(file: str, block: str, delimiter: str, width: int, row: int) -> pd.DataFrame:
    """Cells as categories, so that each distinct text is later converted only once."""
    names = [str(position) for position in range(width)]
    has_quotes = '"' in block
    if not has_quotes or (f'{delimiter} "' not in block and _closes_its_quotes(block)):
        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(block.encode()),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=2**25),
                arrow_csv.ParseOptions(
                    delimiter=delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
                ),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
                ),
            )
            frame: pd.DataFrame = table.to_pandas(use_threads=False)
            return frame.set_axis(range(width), axis=1)
        except pa.ArrowInvalid:
            pass  # rows of uneven length, which the slower reader below takes
    rows: list[list[str]] = []
    try:
        for cells in csv.reader(
            io.StringIO(block), delimiter=delimiter, skipinitialspace=True, strict=True
        ):
            rows.append([*cells[:width], *[""] * (width - len(cells)), "".join(cells[width:])])
    except csv.Error as error:
        remedy = 'Close the quotation marks round the cell, and double any (") inside it.'
        raise refuse(
            file, "a quoted cell is not closed properly", remedy, row + len(rows)
        ) from error
    return pd.DataFrame(rows, dtype="str").astype("category")
