"""Market Power Monitor without its window.

The names below are the whole public API, as docs/commands.md describes it. Everything else, here
and in ``analytics`` and ``ui``, may change between releases.
"""

from monitor.analysis import analyze
from monitor.case.load import case_from_tables, load_case
from monitor.case.model import Case
from monitor.problems import InputError
from monitor.results import Results
from monitor.version import __version__

__all__ = [
    "Case",
    "InputError",
    "Results",
    "__version__",
    "analyze",
    "case_from_tables",
    "load_case",
]
