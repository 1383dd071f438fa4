"""Measurements of speed and accuracy. docs/benchmarks.md gives their commands and results."""

from pathlib import Path
from typing import Any

from benchmarks import market

CACHE = Path(__file__).parents[1] / "build" / "benchmarks"


def cached_market(**options: Any) -> Path:
    """The folder of a benchmark case, written the first time that it is wanted."""
    folder = CACHE / "-".join(
        ["market", *(f"{key}={value}" for key, value in sorted(options.items()))]
    )
    if not folder.exists():
        market.write(folder.with_name("partial"), **options).rename(folder)
    return folder
