"""Decisions on flags, kept in SQLite. Rows are only ever added, so the history stays whole.

A decision belongs to an interval, a unit or owner and a test, not to a run, so it is still there
after a run with other thresholds.
"""

import getpass
import hashlib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

import sample_data
from monitor.files import user_folder
from monitor.problems import InputError, refuse

REVIEW_FORMAT = 1
REVIEW_FILE = "review.sqlite"
STATUSES = ("open", "explained", "referred")
KEY = ["interval", "subject", "test"]
_COLUMNS = [*KEY, "status", "note", "decided_by", "decided_at"]
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS decisions ({" TEXT NOT NULL, ".join(_COLUMNS)} TEXT NOT NULL);
    PRAGMA user_version = {REVIEW_FORMAT};
    COMMIT;
"""


def current_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


class Review:
    """A case's decisions: beside the case so that they travel with it, or in the user's own folder
    where that cannot be written. Both places are always read."""

    def __init__(self, case_path: Path) -> None:
        path = case_path.resolve()
        self._beside = (
            path / REVIEW_FILE if path.is_dir() else path.with_name(f"{path.name}.{REVIEW_FILE}")
        )
        self._is_sample = path.is_relative_to(sample_data.FOLDER.resolve())
        name = f"sample {path.name}" if self._is_sample else str(path)
        digest = hashlib.sha256(os.fsencode(name)).hexdigest()[:16]
        self._own = user_folder() / "reviews" / f"{path.name[:40]}-{digest}.sqlite"

    @property
    def file(self) -> Path:
        """Where the next decision will be written."""
        needed = [self._beside.parent, *filter(Path.exists, [self._beside])]
        writable = all(os.access(path, os.W_OK) and path.stat().st_mode & 0o222 for path in needed)
        return self._beside if writable and not self._is_sample else self._own

    def record(self, flags: pd.DataFrame, status: str, note: str, by: str) -> None:
        """Decide some flags, all or none. It is on disk when this returns."""
        if status not in STATUSES:
            raise refuse("", f"a decision is one of {', '.join(STATUSES)}")
        now = datetime.now(UTC).isoformat(timespec="microseconds")
        rows = [(*key, status, note, by, now) for key in flags[KEY].itertuples(index=False)]
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with _opened(self.file, "rwc") as database:
            database.executescript(_SCHEMA)
            with database:
                database.executemany(
                    f"INSERT INTO decisions VALUES ({', '.join('?' * len(_COLUMNS))})", rows
                )

    @staticmethod
    def no_history() -> pd.DataFrame:
        return pd.DataFrame(columns=_COLUMNS, dtype="str")

    def history(self) -> pd.DataFrame:
        """Every decision on every flag, oldest first."""
        rows: list[tuple[str, ...]] = []
        for file in filter(Path.exists, (self._beside, self._own)):
            # Writable where possible, so that SQLite can roll back what a crash left half done.
            with _opened(file, "rw" if os.access(file, os.W_OK) else "ro") as database:
                if database.execute("PRAGMA user_version").fetchone()[0]:
                    rows += database.execute(
                        f"SELECT {', '.join(_COLUMNS)} FROM decisions ORDER BY rowid"
                    )
        history = pd.DataFrame(rows, columns=_COLUMNS, dtype="str")
        return history.sort_values("decided_at", kind="stable", ignore_index=True)


@contextmanager
def _opened(file: Path, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{file.as_uri()}?mode={mode}", uri=True)) as database:
            found = database.execute("PRAGMA user_version").fetchone()[0]
            if found > REVIEW_FORMAT:
                raise refuse(
                    file,
                    f"its format is {found}, and this release reads {REVIEW_FORMAT}",
                    "Upgrade Market Power Monitor.",
                )
            yield database
    except sqlite3.Error as error:
        raise _unusable(file, error) from error


def _unusable(file: Path, error: sqlite3.Error) -> InputError:
    return refuse(
        file, f"the decisions cannot be read or written ({error})", "The file was left as it is."
    )


def with_decisions(
    flags: pd.DataFrame, episodes: pd.DataFrame, history: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Flags and episodes with their latest ``status``, ``note``, ``decided_by`` and
    ``decided_at``."""
    flags = flags.merge(history.drop_duplicates(KEY, keep="last"), how="left", on=KEY)
    flags["status"] = flags["status"].fillna("open")
    statuses = flags.groupby("rank")["status"]
    status = statuses.first().where(statuses.nunique() == 1, "mixed")
    decided = flags.dropna(subset="decided_at").sort_values("decided_at")
    latest = decided.drop_duplicates("rank", keep="last")[
        ["rank", "note", "decided_by", "decided_at"]
    ]
    episodes = episodes.assign(status=episodes["rank"].map(status).astype("str"))
    return flags, episodes.merge(latest, how="left", on="rank")
