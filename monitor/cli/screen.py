"""``check``, ``settings`` and ``analyze``."""

from enum import StrEnum
from typing import Annotated

import typer

from monitor import store
from monitor.analysis import default_workers, run_chunks
from monitor.case.model import Case, counted
from monitor.cli.common import (
    CasePath,
    OutFolder,
    Overrides,
    Workers,
    errors,
    open_case,
    output,
    print_table,
    progress_bar,
)
from monitor.problems import InputError
from monitor.settings import MEANINGS, Settings
from monitor.summary import Summary

commands = typer.Typer()
_MOST_OWNERS, _MOST_NOTES = 10, 5


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


@commands.command()
def analyze(
    case: CasePath,
    out: OutFolder,
    file_format: Annotated[
        Format, typer.Option("--format", help="How to store the tables.")
    ] = Format.CSV,
    overrides: Overrides = None,
    workers: Workers = None,
) -> None:
    """Screen every interval and write the result tables."""
    market = open_case(case, overrides)
    out.mkdir(parents=True, exist_ok=True)
    store.protect_inputs(market, out)
    summary = Summary()
    with progress_bar() as progress:
        chunks = run_chunks(
            market, market.timeline.chunks(), workers or default_workers(market), progress
        )
        write = store.write_csv if file_format == Format.CSV else store.write_parquet
        write(market, summary.watching(chunks), out)
    print_summary(market, summary)
    output.print(f"Tables written to {out}")
    raise typer.Exit(1 if summary.statuses["failed"] else 0)


def print_summary(case: Case, summary: Summary) -> None:
    output.print(f"{case.path.name}: {case.describe()}\n{summary.headline()}\n")
    owners = sorted(summary.at_stake, key=lambda owner: (-summary.at_stake[owner], owner))
    tests = sorted({test for _, test in summary.flags})
    if owners:
        print_table(
            ["Intervals flagged, by owner", *tests, case.settings.unit("At stake ($)")],
            (
                [
                    owner,
                    *(f"{summary.flags[owner, test]:,}" for test in tests),
                    f"{summary.at_stake[owner]:,.0f}",
                ]
                for owner in owners[:_MOST_OWNERS]
            ),
        )
        more = len(owners) - _MOST_OWNERS
        output.print(f"... and {counted(more, 'more owner')}\n" if more > 0 else "")
    for note, interval in list(summary.notes.items())[:_MOST_NOTES]:
        errors.print(f"Note, first in {interval}: {note}.")


@commands.command()
def check(case: CasePath, overrides: Overrides = None) -> None:
    """List every problem in a case."""
    try:
        market = open_case(case, overrides)
    except InputError as error:
        output.print(str(error))
        errors.print(f"{counted(len(error.problems), 'problem')} found.")
        raise typer.Exit(2) from error
    output.print(f"No problems: {market.describe()}.")


@commands.command()
def settings() -> None:
    """List the settings that case.toml and --set take."""
    rows = []
    for key, meaning in MEANINGS.items():
        default = getattr(Settings, key)
        shown = f"{default:g}" if isinstance(default, float) else default or ""
        rows.append([key, f"{shown} {meaning.unit}" if shown else "", meaning.doc])
    print_table(["Setting", "Default", "Meaning"], rows, text_columns=3)
