"""Write a run's tables to a folder, a chunk at a time."""

import json
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from pyarrow import csv as arrow_csv

from monitor.case.model import Case
from monitor.case.schema import TABLES
from monitor.columns import SCHEMAS
from monitor.files import atomic, write_text
from monitor.problems import refuse
from monitor.reading.sheets import plain_heading
from monitor.tabulate import Chunk
from monitor.version import __version__

RESULTS_FORMAT = 1
MANIFEST = "run.json"


def provenance(case: Case) -> dict[str, object]:
    """What it takes to get the same results again."""
    return {
        "version": __version__,
        "case": str(case.path),
        "settings": asdict(case.settings),
        "inputs": dict(case.hashes),
    }


def protect_inputs(case: Case | None, target: Path) -> None:
    """Refuse to write over a case, or into one: results have tables of the same names."""
    is_folder = target.is_dir()
    folder = target if is_folder else target.parent
    holds_case = any(folder.glob("offers.*")) or any(folder.glob("network.*"))
    is_table = plain_heading(target.name.split(".")[0]) in {*TABLES, "case", "network"}
    if (case and target.resolve() == case.path) or (holds_case and (is_folder or is_table)):
        raise refuse(
            target, "writing here would change a case's own files", "Choose another place."
        )


def write_csv(case: Case, chunks: Iterable[Chunk], folder: Path) -> None:
    """One file a table. None is replaced until the whole run has been written."""
    with ExitStack() as stack:
        writers = {}
        for table, schema in SCHEMAS.items():
            file = stack.enter_context(
                stack.enter_context(atomic(folder / f"{table}.csv")).open("wb")
            )
            file.write(",".join(schema.names).encode() + b"\n")
            options = arrow_csv.WriteOptions(include_header=False)
            writers[table] = stack.enter_context(
                arrow_csv.CSVWriter(file, schema, write_options=options)
            )
        for chunk in chunks:
            for table, writer in writers.items():
                writer.write_table(chunk[table])
    write_text(
        folder / MANIFEST, json.dumps({"format": RESULTS_FORMAT, **provenance(case)}, indent=1)
    )


def write_parquet(case: Case, chunks: Iterable[Chunk], folder: Path) -> None:
    from pyarrow import parquet

    for number, chunk in enumerate(chunks):
        for table in SCHEMAS:
            with atomic(folder / f"{table}.parquet" / f"{number:06}.parquet") as scratch:
                parquet.write_table(chunk[table], scratch)
    write_text(
        folder / MANIFEST, json.dumps({"format": RESULTS_FORMAT, **provenance(case)}, indent=1)
    )
