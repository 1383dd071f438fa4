"""Results as one CSV file a table."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from pyarrow import csv as arrow_csv

from monitor.case.model import Case
from monitor.columns import SCHEMAS
from monitor.files import atomic
from monitor.store.manifest import write_manifest, writing_to
from monitor.tabulate import Chunk


def write_csv(case: Case, chunks: Iterable[Chunk], folder: Path) -> None:
    """No file is replaced until the whole run has been written."""
    with writing_to(folder, case, "csv"):
        with ExitStack() as stack:
            writers, options = {}, arrow_csv.WriteOptions(include_header=False)
            for table, schema in SCHEMAS.items():
                file = stack.enter_context(
                    stack.enter_context(atomic(folder / f"{table}.csv")).open("wb")
                )
                file.write(",".join(schema.names).encode() + b"\n")
                writers[table] = stack.enter_context(
                    arrow_csv.CSVWriter(file, schema, write_options=options)
                )
            for chunk in chunks:
                for table, writer in writers.items():
                    writer.write_table(chunk[table])
            write_manifest(folder, case, "csv", complete=False)
        write_manifest(folder, case, "csv", complete=True)
