"""Write files whole or not at all, and read the small versioned ones."""

import os
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import platformdirs
import tomli_w

from monitor.problems import refuse
from monitor.reading.text import decode

_LARGEST_TOML = 16 * 2**20
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def user_folder() -> Path:
    """Where a user's own things are kept. The environment variable ``MPMON_HOME`` moves it."""
    chosen = os.environ.get("MPMON_HOME")
    return (
        Path(chosen).resolve()
        if chosen
        else platformdirs.user_data_path("market-power-monitor", False)
    )


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` only if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def as_plain_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def write_spreadsheet_csv(path: Path, table: pd.DataFrame) -> None:
    """A CSV file for people: Excel reads its accents, and takes none of its text for a formula."""
    text = table.select_dtypes(exclude="number")
    safe = table.assign(
        **{str(name): text[name].astype(object).map(as_plain_text) for name in text}
    )
    with atomic(path) as scratch:
        safe.to_csv(scratch, index=False, encoding="utf-8-sig", float_format="%.10g")


def parse_toml(data: bytes, name: object, version: int) -> dict[str, Any]:
    """The contents of a TOML file whose ``format`` this release can read, less that key."""
    if len(data) > _LARGEST_TOML:
        raise refuse(name, "the file is far too large to be a TOML file of settings")
    try:
        content = tomllib.loads(decode(data, name, code_page="utf-8"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = 'Write one setting a line, with text in quotes: currency = "USD".'
        raise refuse(name, f"this is not valid TOML: {error}", remedy) from error
    found = content.pop("format", version)
    if str(found) not in map(str, range(1, version + 1)):
        remedy = "If a later release wrote it, upgrade Market Power Monitor."
        raise refuse(name, f"its format is {found!r}, and this release reads {version}", remedy)
    return content


def read_toml(path: Path, version: int) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            return parse_toml(file.read(_LARGEST_TOML + 1), path, version)
    except OSError as error:
        raise refuse(path, f"it cannot be read ({error.strerror})") from error


def write_toml(path: Path, content: dict[str, Any], version: int) -> None:
    """Lists of tables are written as ``[[name]]`` sections, which are the easiest to edit."""
    lists = {
        k: v
        for k, v in content.items()
        if isinstance(v, list) and all(isinstance(t, dict) for t in v)
    }
    parts = [
        tomli_w.dumps({"format": version} | {k: v for k, v in content.items() if k not in lists})
    ]
    parts += (f"[[{name}]]\n{tomli_w.dumps(table)}" for name in lists for table in lists[name])
    write_text(path, "\n".join(parts))
