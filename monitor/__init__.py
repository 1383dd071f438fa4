"""Market Power Monitor without its window.

The names below are the whole public API, as docs/commands.md describes it. Everything else, here
and in ``analytics`` and ``ui``, may change between releases.

Each is imported when it is first used, so that a worker process loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from monitor.common.errors import InputError
from monitor.version import __version__

if TYPE_CHECKING:
    from monitor.case.case import Case
    from monitor.case.load import case_from_tables, load_case
    from monitor.results.results import Results
    from monitor.runs.analysis import analyze

__all__ = [
    "Case",
    "InputError",
    "Results",
    "__version__",
    "analyze",
    "case_from_tables",
    "load_case",
]
_MODULES = {
    "Case": "case.case",
    "Results": "results.results",
    "analyze": "runs.analysis",
    "case_from_tables": "case.load",
    "load_case": "case.load",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    return getattr(import_module(f"monitor.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_MODULES]
