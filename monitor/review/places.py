"""Where a case's decisions are kept."""

import getpass
import hashlib
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

import sample_data
from monitor.case.model import Case
from monitor.files import user_folder
from monitor.problems import InputError, Problem, refuse
from monitor.review.copies import exchange_copies
from monitor.review.log import STATUSES, Decision, add_to_log, read_log
from monitor.review.matching import KEY, as_history, start_of

REVIEW_FILE = "review.sqlite"


def current_user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


class Review:
    """A case's decisions: beside the case so that they travel with it, or in the user's own folder
    where that cannot be written. Both places are always read."""

    def __init__(self, case: Case) -> None:
        self._case, path = case, case.path.resolve()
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
        is_there = self._case.path.exists() and not self._is_sample
        return self._beside if writable and is_there else self._own

    def record(self, flags: pd.DataFrame, status: str, note: str, by: str) -> None:
        """Decide some flags, all or none. It is on disk when this returns."""
        if status not in STATUSES:
            raise refuse("", f"a decision is one of {', '.join(STATUSES)}")
        now, timeline = datetime.now(UTC).isoformat(timespec="microseconds"), self._case.timeline
        rows = [
            Decision(label, subject, test, status, note, by, now, start_of(label, timeline))
            for label, subject, test in flags[KEY].itertuples(index=False)
        ]
        add_to_log(self.file, rows)
        self._copies(rows)

    def history(self) -> pd.DataFrame:
        """Every decision, oldest first. Any that a move left behind are carried over."""
        files = filter(Path.exists, (self._beside, self._own))
        logged = dict.fromkeys(decision for file in files for decision in read_log(file))
        carried = [each for each in dict.fromkeys(self._copies([*logged])) if each not in logged]
        if carried and self._case.path.exists():
            with suppress(InputError, OSError):  # they are found again the next time
                add_to_log(self.file, carried)
        return as_history([*logged, *carried], self._case.timeline, bool(self._case.settings.zone))

    def _copies(self, decisions: list[Decision]) -> list[Decision]:
        """The copy is a safety net, so trouble with it never stands in the way of the log."""
        if self._case.hashes and not self._is_sample:
            with suppress(InputError, OSError):
                return exchange_copies(self._case, decisions)
        return []

    def out_of_reach(self) -> list[Problem]:
        """Decisions that may be this case's, and cannot be read from here."""
        path = self._case.path
        if not path.exists():
            message = (
                "the case is no longer here, so only those of its decisions that this computer has "
                "seen can be found"
            )
            return [Problem(str(path), message, "Open the case where it is now, once.")]
        if path.is_dir() or self._beside.exists():
            return []
        logs = sorted(path.parent.glob(f"*{path.suffix}.{REVIEW_FILE}"))
        return [
            Problem(
                log.name,
                "it holds the decisions of a case that is no longer beside it",
                f"If that is this case, rename it {self._beside.name}.",
            )
            for log in logs
            if not log.with_name(log.name.removesuffix(f".{REVIEW_FILE}")).exists()
        ]
