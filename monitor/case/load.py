"""Open a case: find its tables and settings, whatever they are kept in."""

import hashlib
import io
import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from monitor.case.assemble import assemble
from monitor.case.delimited import Opener, read_delimited
from monitor.case.model import Case
from monitor.case.schema import TABLES
from monitor.case.sheets import Sheet, plain_heading
from monitor.files import read_toml
from monitor.formats.matpower import read_matpower
from monitor.problems import Findings, InputError, did_you_mean, refuse
from monitor.settings import CASE_FORMAT, Settings
from monitor.thresholds import expand_set


def load_case(path: str | os.PathLike[str], **settings: object) -> Case:
    """Read and check a case. Keyword arguments override the settings in its ``case.toml``.

    Raises ``InputError``, whose ``problems`` lists everything that is wrong.
    """
    return read_case(Path(path), settings)


def read_case(
    path: Path, overrides: Mapping[str, object], checkpoint: Callable[[], None] = lambda: None
) -> Case:
    if not path.exists():
        raise refuse(path, "there is no such file or folder")
    findings, settings = Findings(), Settings()
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    files = [file for file in files if file.is_file() and not file.name.startswith((".", "~$"))]
    if (path / "case.toml").is_file():
        try:
            settings = settings.updated(
                expand_set(read_toml(path / "case.toml", CASE_FORMAT)), "case.toml"
            )
        except InputError as error:
            findings.add(*error.problems)
    settings = settings.updated(expand_set(overrides))
    sources: dict[str, list[Callable[[], Sheet]]] = defaultdict(list)
    used = []
    for file in files:
        name = plain_heading(file.stem)
        if file.suffix == ".m" and (file == path or name == "network"):
            for table, frame in read_matpower(
                file.name, file.read_bytes(), findings, file == path
            ).items():
                sources[table].insert(0, partial(Sheet.of, file.name, frame, None))
        elif name in TABLES and file.suffix.lower() == ".csv":
            wanted = [column.name for column in TABLES[name].columns]
            opener: Opener = partial(io.FileIO, file)
            sources[name].append(
                partial(read_delimited, file.name, opener, wanted, settings.encoding, findings)
            )
        elif file.name != "case.toml":
            findings.note(
                file.name, "it is not a table of a case, and is ignored", did_you_mean(name, TABLES)
            )
            continue
        used.append(file)
    case = assemble(path.resolve(), sources, settings, findings, checkpoint)
    hashes = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in used}
    return replace(case, hashes=hashes)


def case_from_tables(tables: Mapping[str, pd.DataFrame], **settings: object) -> Case:
    """A case from tables in memory, checked like one from files."""
    if unknown := sorted(set(tables) - set(TABLES)):
        raise refuse(unknown[0], "a case has no such table", did_you_mean(unknown[0], TABLES))
    sources = {name: [partial(Sheet.of, name, frame)] for name, frame in tables.items()}
    return assemble(Path("tables"), sources, Settings().updated(expand_set(settings)), Findings())
