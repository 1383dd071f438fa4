"""``run.json``: what a folder of results is, and what it takes to get the same results again."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from monitor.case.model import Case
from monitor.case.write import protect_inputs
from monitor.files import write_text
from monitor.problems import refuse
from monitor.version import __version__

RESULTS_FORMAT = 1
MANIFEST = "run.json"


def write_manifest(folder: Path, case: Case, layout: str, complete: bool) -> None:
    content = {
        "format": RESULTS_FORMAT,
        "layout": layout,
        "complete": complete,
        "version": __version__,
        "case": str(case.path),
        "settings": asdict(case.settings),
        "inputs": dict(case.hashes),
    }
    write_text(folder / MANIFEST, json.dumps(content, indent=1))


def read_manifest(folder: Path) -> dict[str, Any] | None:
    if not (path := folder / MANIFEST).is_file():
        return None
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        version, _ = content["format"], content["layout"]
    except (ValueError, LookupError, TypeError) as error:
        raise refuse(path, "it is not the record of a run", "Choose another folder.") from error
    if version != RESULTS_FORMAT:
        message = f"its format is {version!r}, and this release reads {RESULTS_FORMAT}"
        raise refuse(path, message, "If a later release wrote it, upgrade Market Power Monitor.")
    return content


@contextmanager
def writing_to(folder: Path, case: Case, layout: str) -> Iterator[None]:
    """Hold a folder for one run, so that it never mixes two."""
    folder.mkdir(parents=True, exist_ok=True)
    protect_inputs(case, folder)
    if (found := read_manifest(folder)) and found["layout"] != layout:
        raise refuse(
            folder,
            f"it holds results as {found['layout']}",
            f"Use --format {found['layout']}, or another folder.",
        )
    if (
        not found
        and layout == "parquet"
        and (any(folder.glob("*.parquet")) or (folder / "inputs").exists())
    ):
        raise refuse(
            folder, "it holds Parquet files or inputs that are no run's", "Choose another folder."
        )
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout as error:
        raise refuse(folder, "another run is writing to it") from error
    try:
        for scratch in folder.rglob(".*.part"):  # left by a run that was killed
            scratch.unlink()
        yield
    finally:
        lock.release()
