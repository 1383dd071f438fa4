"""Notice when a case, or a folder of stored results, has changed and then come to rest."""

from pathlib import Path

from monitor.case.load import input_files
from monitor.store.manifest import MANIFEST

POLL_SECONDS = 1.0


def _state(path: Path) -> object:
    try:
        stored = (path / MANIFEST).is_file()
        files = [path / MANIFEST, path / "chunks"] if stored else input_files(path)
        return [(file.name, (found := file.stat()).st_size, found.st_mtime_ns) for file in files]
    except OSError:  # a file is being replaced
        return None


class Watcher:
    """Make one just before reading, and then ask it every ``POLL_SECONDS``."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._read = self._seen = _state(path)

    def is_due(self) -> bool:
        """Whether the files differ from those that were read, and are no longer being written."""
        before, self._seen = self._seen, _state(self._path)
        if self._seen is None or self._seen != before or self._seen == self._read:
            return False
        self._read = self._seen
        return True
