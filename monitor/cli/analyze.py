"""``check``, ``settings`` and ``analyze``."""

import time
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated

import typer

from monitor.case.case import Case
from monitor.case.load import input_bytes
from monitor.cli.common import (
    CasePath,
    OutFolder,
    Overrides,
    Workers,
    errors,
    find_case,
    open_case,
    output,
    print_notes,
    print_table,
    progress_bar,
)
from monitor.common.errors import InputError
from monitor.common.words import counted
from monitor.results.schema import Chunk
from monitor.results.summary import Summary
from monitor.review.places import Review
from monitor.runs.analysis import Progress, each_chunk
from monitor.runs.incremental import Fingerprint, plan
from monitor.runs.store.as_csv import write_csv
from monitor.runs.store.as_parquet import write_parquet
from monitor.runs.watch import POLL_SECONDS, Watcher
from monitor.runs.workers import default_workers, head_start
from monitor.settings.schema import SETTING_SPECS, Settings

commands = typer.Typer()
#: The printed summary is kept short; the tables have the rest.
_MAX_FINDINGS = 10
_MAX_OWNERS = 10
_MAX_NOTES = 5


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
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep going as the case's files change, until Ctrl+C.")
    ] = False,
) -> None:
    """Screen every interval and write the result tables.

    With --format parquet, a later run into the folder analyses only what is new or changed.
    """
    watcher = Watcher(find_case(case))
    known: dict[Fingerprint, Chunk] = {}

    def remembered(market: Case, where: int | str, progress: Progress) -> Iterator[Chunk]:
        """Every chunk, reusing those in memory: a watch must write CSV files whole each time."""
        found = {each: chunk for each, chunk, _ in plan(market, known).run(where, progress)}
        known.clear()
        known.update(found)
        yield from found.values()

    def once(started: int = 0) -> int:
        market = open_case(case, overrides)
        if file_format == Format.PARQUET:
            _copy_decisions(market)
        summary = Summary(market)
        where = scheduler or workers or max(default_workers(len(market.timeline)), started)
        with progress_bar() as progress:
            if file_format == Format.PARQUET:
                for chunk in write_parquet(market, out, where, progress, output.print):
                    summary.add(chunk)
            else:
                chunks = remembered if watch else each_chunk
                write_csv(market, summary.watching(chunks(market, where, progress)), out)
        print_summary(summary)
        output.print(f"Tables written to {out}")
        return 1 if summary.statuses["failed"] else 0

    with head_start(input_bytes(find_case(case)), scheduler or workers) as started:
        status = once(started)
    while watch:
        try:
            time.sleep(POLL_SECONDS)
            status = once() if watcher.is_due() else status
        except InputError as error:  # most likely a file that is only half there
            errors.print(f"{error.problems[0]}\nWaiting for the case to change again.")
        except KeyboardInterrupt:
            break
    raise typer.Exit(status)


def _copy_decisions(market: Case) -> None:
    """Update the user's copy of the decisions, so stored results find them if the case moves."""
    try:
        Review(market).history()
    except InputError as error:
        print_notes(error.problems)


def print_summary(summary: Summary) -> None:
    """Print the findings, then the flags, then the reference levels and notes behind them."""
    case = summary.case
    findings = summary.findings.table
    output.print(f"{case.path.name}: {case.describe()}\n{summary.verdict()}\n")
    for row in findings[findings["finding"] <= _MAX_FINDINGS].to_dict("records"):
        output.print(f"{row['finding']}. {row['owner']} ({row['kind']}): {row['reason']}\n")
    if (more := len(summary.findings) - _MAX_FINDINGS) > 0:
        output.print(f"... and {counted(more, 'more finding')}\n")
    output.print(f"{summary.headline()}\n")
    _print_flags(summary)
    output.print("\n".join(summary.grounds()))
    for note in list(summary.notes)[:_MAX_NOTES]:
        errors.print(f"Note: {note}")


def _print_flags(summary: Summary) -> None:
    by_owner = Counter[str]()
    for (owner, _), intervals in summary.flags.items():
        by_owner[owner] += intervals
    owners = sorted(by_owner, key=lambda owner: (-by_owner[owner], owner))
    tests = sorted({test for _, test in summary.flags})
    if owners:
        rows = (
            [owner, *(f"{summary.flags[owner, test]:,}" for test in tests)]
            for owner in owners[:_MAX_OWNERS]
        )
        print_table(["Intervals flagged", *tests], rows)
        more = len(owners) - _MAX_OWNERS
        output.print(f"... and {counted(more, 'more owner')}\n" if more > 0 else "")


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
    for key, spec in SETTING_SPECS.items():
        default = getattr(Settings, key)
        shown = f"{default:g}" if isinstance(default, float) else default or ""
        rows.append([key, f"{shown} {spec.unit}" if shown else "", spec.doc])
    print_table(["Setting", "Default", "Meaning"], rows, text_columns=3)
