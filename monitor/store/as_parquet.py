"""Results as a Parquet folder.

run.json                     what the run is
TABLE.parquet/CHUNK.parquet  the results; a chunk's name sorts in interval order
findings.parquet/all.parquet written when the run ends, since a finding may span chunks
inputs/                      the case, so that the results can be opened and re-cleared without it
chunks/CHUNK.json            written last, so a chunk without one is unfinished and is made again
"""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from monitor.analysis import Progress
from monitor.case.model import Case
from monitor.columns import CHUNK_TABLES, SCHEMAS
from monitor.files import atomic, write_text
from monitor.findings.gather import gather_findings
from monitor.incremental import Stamp, plan
from monitor.problems import refuse
from monitor.store import inputs
from monitor.store.manifest import read_manifest, write_manifest, writing_to
from monitor.tabulate import Chunk
from monitor.workers import Workers


class StoredChunk(Mapping[str, pa.Table]):
    """A chunk that is read from disk only as it is wanted."""

    def __init__(self, folder: Path, name: str, found: Stamp, has_departures: bool = True) -> None:
        self.folder, self.name, self.stamp = folder, name, found
        self._has_departures = has_departures

    def __getitem__(self, table: str) -> pa.Table:
        return _recently_read(self, table)

    def __iter__(self) -> Iterator[str]:
        return iter(CHUNK_TABLES)

    def __len__(self) -> int:
        return len(CHUNK_TABLES)

    def __hash__(self) -> int:
        return hash((self.folder, self.stamp.fingerprint))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoredChunk) and (self.folder, self.stamp) == (
            other.folder,
            other.stamp,
        )

    @property
    def n_intervals(self) -> int:
        return len(self.stamp.labels)

    def file(self, table: str) -> Path:
        return self.folder / f"{table}.parquet" / f"{self.name}.parquet"

    def read(self, table: str, columns: Sequence[str] | None = None) -> pa.Table:
        """What an earlier release did not compute is blank."""
        wanted = SCHEMAS[table].empty_table().select(columns or SCHEMAS[table].names)
        if table == "departures" and not self._has_departures:
            return wanted
        try:
            with parquet.ParquetFile(self.file(table)) as file:
                written_for = file.schema_arrow.metadata[b"fingerprint"].decode()
                found = file.read(columns, use_threads=False)
        except (OSError, pa.ArrowException, LookupError, TypeError) as error:
            raise refuse(
                self.file(table),
                "it is missing or damaged",
                "Run the analysis into this folder again.",
            ) from error
        if written_for != self.stamp.fingerprint:
            raise refuse(
                self.folder,
                "these results have been replaced since they were opened",
                "Open them again.",
            )
        arrays = [
            found[field.name]
            if field.name in found.column_names
            else pa.nulls(found.num_rows, field.type)
            for field in wanted.schema
        ]
        return pa.Table.from_arrays(arrays, schema=wanted.schema)

    def is_whole(self) -> bool:
        try:
            marks = {
                parquet.read_schema(self.file(table)).metadata[b"fingerprint"]
                for table in CHUNK_TABLES
            }
        except (OSError, pa.ArrowException, LookupError, TypeError):
            return False
        return marks == {self.stamp.fingerprint.encode()}


@lru_cache(maxsize=24)
def _recently_read(chunk: StoredChunk, table: str) -> pa.Table:
    return chunk.read(table)


def stored_chunks(folder: Path) -> list[StoredChunk]:
    """The finished chunks, in interval order."""
    chunks = []
    for record in sorted((folder / "chunks").glob("*.json")):
        try:
            content = json.loads(record.read_bytes())
            found = Stamp(tuple(content["intervals"]), content["fingerprint"])
            has_departures = "departures" in content.get("tables", ())
            chunks.append(StoredChunk(folder, record.stem, found, has_departures))
        except (OSError, ValueError, LookupError, TypeError):
            continue  # as good as unfinished
    return chunks


def write_parquet(
    case: Case,
    folder: Path,
    workers: Workers,
    progress: Progress | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Iterator[Chunk]:
    """Bring a folder up to date with a case, giving every chunk in order as it goes."""
    with writing_to(folder, case, "parquet"):
        stored = {chunk.stamp: chunk for chunk in stored_chunks(folder) if chunk.is_whole()}
        positions = case.timeline.positions
        in_place = {
            found: chunk
            for found, chunk in stored.items()
            if found.labels[0] in positions
            and chunk.name == _chunk_name(case, positions[found.labels[0]])
        }
        work = plan(case, in_place)
        kept, dropped = (
            sum(len(found.labels) for found in each)
            for each in (work.kept, stored.keys() - work.kept)
        )
        if stored:
            redone = f"; {dropped:,} dropped, as their inputs, settings or release changed" * bool(
                dropped
            )
            say(
                f"Intervals: {kept:,} kept from the last run{redone}; {work.count_new():,} to "
                "analyse."
            )
        _remove_all_but(folder, {stored[found].name for found in work.kept})
        write_manifest(folder, case, "parquet", complete=False)
        inputs.write_general(folder, case)
        findings_file, departures = folder / "findings.parquet" / "all.parquet", []
        findings_file.unlink(missing_ok=True)
        for found, chunk, part in work.run(workers, progress):
            if part is not None:
                _write_chunk(
                    StoredChunk(folder, _chunk_name(case, positions[found.labels[0]]), found),
                    chunk,
                    part,
                )
            departures.append(chunk["departures"])
            yield chunk
        findings = gather_findings(departures, case.timeline, case.settings.currency)
        with atomic(findings_file) as scratch:
            parquet.write_table(findings.arrow(), scratch)
        write_manifest(folder, case, "parquet", complete=True)


def _chunk_name(case: Case, position: int) -> str:
    starts = case.timeline.starts
    return (
        f"{position:08}"
        if starts is None
        else f"{datetime.fromtimestamp(starts[position], UTC):%Y%m%dT%H%M%S%fZ}"
    )


def _remove_all_but(folder: Path, names: set[str]) -> None:
    """Records go first, so that a crash on the way leaves nothing that looks finished."""
    for place in (
        folder / "chunks",
        *(folder / f"{table}.parquet" for table in CHUNK_TABLES),
        folder / "inputs" / "chunks",
    ):
        for path in list(place.glob("[0-9]*")):
            if path.stem not in names:
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def _write_chunk(stored: StoredChunk, chunk: Chunk, part: Case) -> None:
    for table in CHUNK_TABLES:
        marked = chunk[table].replace_schema_metadata({"fingerprint": stored.stamp.fingerprint})
        with atomic(stored.file(table)) as scratch:
            texts = [field.name for field in marked.schema if field.type == pa.string()]
            parquet.write_table(marked, scratch, use_dictionary=texts)
    inputs.write_timed(stored.folder, stored.name, part)
    timeline = part.timeline
    record = {
        "fingerprint": stored.stamp.fingerprint,
        "tables": CHUNK_TABLES,
        "intervals": timeline.labels,
        "hours": timeline.hours.tolist(),
        "starts": None if timeline.starts is None else timeline.starts.tolist(),
    }
    write_text(stored.folder / "chunks" / f"{stored.name}.json", json.dumps(record))


def open_results(folder: Path) -> tuple[Case, list[StoredChunk]]:
    """A stored run's case and its finished chunks. Neither is read further until it is wanted."""
    manifest, chunks = read_manifest(folder), stored_chunks(folder)
    if manifest is None or manifest["layout"] != "parquet":
        raise refuse(
            folder,
            "only results written with --format parquet can be opened",
            "Open the case itself.",
        )
    if not chunks:
        raise refuse(folder, "no interval has been stored yet")
    try:
        return inputs.read_case(folder, manifest, [chunk.name for chunk in chunks]), chunks
    except (
        pa.ArrowException,
        LookupError,
        TypeError,
        json.JSONDecodeError,
        FileNotFoundError,
    ) as error:
        raise refuse(
            folder, "its record of the case is damaged", "Run the analysis into this folder again."
        ) from error
