"""``report`` and ``whatif``."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.case.write import protect_inputs
from monitor.cli.common import (
    CasePath,
    OutFolder,
    Overrides,
    Workers,
    find_case,
    key_values,
    open_case,
    output,
    progress_bar,
    write_tables,
)
from monitor.reports import check_ending, write_report
from monitor.reports.content import Choice, build_report
from monitor.review import Review
from monitor.run import open_case_or_results, run_case
from monitor.whatif.comparison import COMPARED, compare
from monitor.whatif.scenario import describe_span, load_scenario

commands = typer.Typer()


@commands.command()
def report(
    case: CasePath,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="Its ending picks .html, .pdf, .xlsx or .csv.")
    ],
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add a saved what-if.")
    ] = None,
    owner: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this owner's findings and flags; may be repeated."),
    ] = None,
    overrides: Overrides = None,
    workers: Workers = None,
) -> None:
    """Write a report of findings and flags, with the decisions recorded so far.

    CASE may be stored Parquet results.
    """
    check_ending(out)
    market, known = open_case_or_results(find_case(case), key_values(overrides))
    protect_inputs(market, out)
    for name in owner or ():
        market.names.number("owner", name)
    edits = load_scenario(scenario) if scenario else None
    if edits:
        edits.applied_to(market, scenario)  # so that a bad edit is refused before the long run
    history = Review(market.path).history()
    with progress_bar() as progress:
        run = run_case(market, known, workers, progress)
    comparison = compare(market, edits, run.results) if edits else None
    write_report(build_report(run, history, Choice(owners=owner or None), comparison), out)
    output.print(f"{run.summary.verdict()}\n{run.summary.headline()}\nReport written to {out}")
    raise typer.Exit(1 if run.summary.statuses["failed"] else 0)


@commands.command()
def whatif(
    case: CasePath,
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file.")],
    out: OutFolder,
    overrides: Overrides = None,
) -> None:
    """Replay a saved scenario, and write its results beside the base's."""
    market, edits = open_case(case, overrides), load_scenario(scenario)
    edits.applied_to(market, scenario)
    output.print(edits.name)
    for edit in edits.edits:
        output.print(f"- {edit.describe()} ({describe_span(edit, market.timeline)})")
    comparison = compare(market, edits)
    output.print(comparison.headline)
    tables = {table: comparison.table(table) for table in COMPARED}
    write_tables(tables | {"flag_changes": comparison.flag_changes}, out, market)
    raise typer.Exit(1 if (comparison.results["intervals"]["status"] == "failed").any() else 0)
