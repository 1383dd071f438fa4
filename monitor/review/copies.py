"""The user's own copy of every decision seen, by which those of a moved case are found again.

A case is known by the hashes of its tables, so a new name or place does not hide it.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from monitor.case.model import Case
from monitor.files import user_folder
from monitor.review.log import COLUMNS, DECLARED, PLACES, Decision, opened

COPIES_FORMAT = 1
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS cases (path TEXT, identity TEXT, UNIQUE (path, identity));
    CREATE TABLE IF NOT EXISTS decisions (path TEXT, {DECLARED}, UNIQUE (path, {COLUMNS}));
    PRAGMA user_version = {COPIES_FORMAT};
    COMMIT;
"""


def _identity(case: Case) -> str:
    tables = (
        digest
        for name, digest in case.hashes.items()
        if name.lower() != "case.toml" and not name.startswith("history: ")
    )
    return hashlib.sha256(" ".join(sorted(tables)).encode()).hexdigest()


def exchange_copies(case: Case, decisions: Iterable[Decision]) -> list[Decision]:
    """Copy a case's decisions, and give back all that are known for it here or where it was.

    Two copies of a case that both still exist keep their decisions apart.
    """
    file = user_folder() / "reviews" / "copies.sqlite"
    path, identity = str(case.path).encode(errors="replace").decode(), _identity(case)
    rows = [(path, *decision) for decision in decisions]
    if not rows and not file.exists():
        return []
    file.parent.mkdir(parents=True, exist_ok=True)
    with opened(file, COPIES_FORMAT) as (database, version), database:
        if not version:
            database.executescript(_SCHEMA)
        if rows:
            database.execute("INSERT OR IGNORE INTO cases VALUES (?, ?)", (path, identity))
            database.executemany(f"INSERT OR IGNORE INTO decisions VALUES (?, {PLACES})", rows)
        homes = database.execute("SELECT path FROM cases WHERE identity = ?", [identity]).fetchall()
        query = f"SELECT {COLUMNS} FROM decisions WHERE path = ? ORDER BY rowid"
        return [
            Decision(*row)
            for (home,) in homes
            if home == path or not (Path(home).exists() and case.path.exists())
            for row in database.execute(query, [home])
        ]
