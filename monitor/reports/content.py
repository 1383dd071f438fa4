"""What a report says, whatever its format."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime

import pandas as pd

from analytics.arrays import Floats
from monitor.case.model import Case
from monitor.columns import CONSTRAINT, OWNER, RESULTS, RUNG
from monitor.episodes import DECISION, EPISODE_FIELDS
from monitor.evidence import RUNGS
from monitor.field import Field, count, money, mw, price, shown, text
from monitor.problems import InputError
from monitor.review import with_decisions
from monitor.run import Run
from monitor.section import Section
from monitor.studies import auction, rights, rights_once
from monitor.studies.study import Chart, Context, Outcome, Study, as_text
from monitor.version import __version__
from monitor.whatif.comparison import FLAG_CHANGES, Comparison
from monitor.whatif.scenario import describe_span
from monitor.words import counted

_DECIDED = text("decided_by", "By", "Who decided"), text("decided_at", "When", "In UTC")
FLAG_FIELDS = (
    *RESULTS["flags"],
    count("rank", "Episode", "Its episode's rank"),
    DECISION,
    text("note", "Note", ""),
    *_DECIDED,
)
_RIGHTS_TABLES = ("rights", "bids", "awards", "losses_funding", "grid_change", "builders_right")
_CAUTION = (
    "A flag from the mark-up index shows an incentive, estimated from rivals' offers near the "
    "cleared "
    "price. By itself it does not show that an owner acted on it. The "
    "ladder "
    "says "
    "how "
    "strong "
    "a "
    "case is: "
    + "; ".join(f"{shown(RUNG, rung)} {words}" for rung, words in enumerate(RUNGS) if rung)
    + "."
)


@dataclass(frozen=True)
class Report:
    title: str
    summary: list[str]
    sections: list[Section]
    currency: str
    plots: Sequence[Chart] = ()
    #: A flag report has these too.
    flags: pd.DataFrame = field(default_factory=pd.DataFrame)
    run: Run | None = None


def study_report(
    study: Study, parameters: object, outcome: Outcome, context: Context | None
) -> Report:
    given = [(name, as_text(value)) for name, value in vars(parameters).items()]
    sections = [
        *outcome.tables.values(),
        _pairs("Parameters", f"Market Power Monitor {__version__}.", ("Parameter", "Value"), given),
    ]
    if context is None:
        return Report(study.title, outcome.summary, sections, "$", outcome.charts)
    case, when = context.base, context.base.timeline.title(context.position)
    where = f"On {case.path.name}, at {when}{', with a what-if' * bool(context.case.edits)}."
    return Report(
        study.title,
        [where, *outcome.summary],
        sections + _provenance(case),
        case.settings.currency,
        outcome.charts,
    )


def build_report(
    run: Run,
    history: pd.DataFrame,
    ranks: Collection[int] | None = None,
    comparison: Comparison | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Report:
    """A report on every episode, or on those with the given ``ranks``."""
    flags, episodes = with_decisions(run.flags, run.episodes, history)
    if ranks is not None:
        flags, episodes = (table[table["rank"].isin(ranks)] for table in (flags, episodes))
    decided = pd.to_datetime(episodes["decided_at"], utc=True).dt.strftime("%Y-%m-%d %H:%M UTC")
    episodes = episodes.assign(decided=episodes["decided_by"] + ", " + decided.astype("str"))
    listed = [each for each in EPISODE_FIELDS if each.name != "note"]
    notes = [text("note", "Note", ""), text("decided", "Decided by", "")]
    held = _rights(run, comparison, tick)
    sections = [
        Section(
            "Episodes",
            "Consecutive flags of one unit or owner, ranked by the money at stake.",
            listed + notes,
            episodes,
            prose=("reason", "note", "decided"),
        ),
        _owners(run, flags),
        _constraints(run),
        *(held.tables[name] for name in _RIGHTS_TABLES if name in held.tables),
        *(_scenario(run, comparison) if comparison else ()),
        *_provenance(run.case),
    ]
    title = f"Market power report: {run.case.path.name}"
    summary = _summary(run, flags, episodes) + held.summary
    return Report(title, summary, sections, run.case.settings.currency, held.charts[:2], flags, run)


def _rights(run: Run, comparison: Comparison | None, tick: Callable[[], None]) -> Outcome:
    """The rights study, where the case has rights or bids, and what a what-if's new grid does."""
    case, outcome = run.case, Outcome()
    if case.has("ftrs") or case.has("ftr_bids"):
        outcome = rights.run(rights.Parameters(), Context(case, case, 0, tick))
    if case.has("ftr_bids"):
        try:
            sale = auction.run(auction.Parameters(), Context(case, case, 0, tick))
            outcome.summary += [f"Auction: {line}" for line in sale.summary]
            outcome.tables["awards"] = replace(
                sale.tables["awards"], fields=sale.tables["awards"].fields[:11]
            )
        except InputError as error:
            outcome.summary.append(f"The auction was not cleared: {error.problems[0]}")
    if comparison:
        first = min(comparison.scenario.positions(run.timeline), default=0)
        if rights_once.changes_grid(edited := Context(case, comparison.case, first, tick)):
            rights_once.add_grid_change(outcome, edited)
    return outcome


def _summary(run: Run, flags: pd.DataFrame, episodes: pd.DataFrame) -> list[str]:
    case, timeline = run.case, run.timeline
    period = " to ".join(dict.fromkeys([timeline.title(0), timeline.title(len(timeline) - 1)]))
    zone = f" ({case.settings.time_zone})" * bool(case.settings.time_zone)
    decisions = ", ".join(
        f"{number:,} {status}" for status, number in episodes["status"].value_counts().items()
    )
    lines = [
        f"{case.describe()}: {period}{zone}.",
        f"{run.summary.headline()}.",
        f"A filter chose {len(episodes):,} of the {len(run.episodes):,} episodes."
        * (len(episodes) < len(run.episodes)),
        f"{counted(len(flags), 'flag')} in {counted(len(episodes), 'episode')}, on "
        f"{counted(flags['owner'].nunique(), 'owner')}, with {flags['at_stake'].sum():,.0f} "
        f"{case.settings.currency} at stake." + f" Decisions: {decisions}." * bool(decisions),
        _benchmark(run),
        _CAUTION,
        *(
            f"Note, first in {interval}: {note}."
            for note, interval in list(run.summary.notes.items())[:5]
        ),
        *(f"Note on the input: {note}" for note in case.notes),
    ]
    return [line for line in lines if line]


def _hours(run: Run, rows: pd.DataFrame) -> Floats:
    return run.timeline.hours[rows["interval"].map(run.timeline.positions).to_numpy(int)]


def _benchmark(run: Run) -> str:
    intervals, currency = (
        run.intervals.dropna(subset="benchmark_payments"),
        run.case.settings.currency,
    )
    if intervals.empty:
        return (
            "There is no benchmark at cost. That, and the ladder's top "
            "two "
            "rungs, "
            "need "
            "a "
            "costs "
            "table and a market that can be cleared again."
        )
    paid, at_cost = (
        intervals[name] @ intervals["hours"] for name in ("payments", "benchmark_payments")
    )
    return (
        f"Demand paid {paid:,.0f} {currency}. With every offer at "
        "cost "
        "it "
        "would "
        "have "
        "paid "
        f"{at_cost:,.0f}."
    )


def _owners(run: Run, flags: pd.DataFrame) -> Section:
    rows = run.results["owners"]
    extra = (rows["profit"] - rows["benchmark_profit"]) * _hours(run, rows)
    owners = rows.assign(extra=extra).groupby("owner", sort=False)
    by_owner = flags.groupby("owner")
    table = pd.DataFrame(
        {
            "mw": owners["mw"].mean(),
            "pivotal": owners["pivotal"].sum(min_count=1),
            "rsi": owners["rsi"].min(),
            "rung": owners["rung"].max(),
            "extra": owners["extra"].sum(min_count=1),
        }
    ).assign(flagged=by_owner["interval"].nunique(), at_stake=by_owner["at_stake"].sum())
    table = table.fillna({"flagged": 0, "at_stake": 0}).sort_values(
        "at_stake", ascending=False, kind="stable"
    )
    columns = (
        OWNER,
        RUNG,
        count("flagged", "Intervals with flags", ""),
        money("at_stake", "At stake", "", "$"),
        money(
            "extra",
            "Profit above benchmark",
            "Its profit, less what it would be with every offer at cost",
            "$",
        ),
        count("pivotal", "Intervals pivotal", ""),
        Field("rsi", "Lowest RSI", ""),
        mw("mw", "Mean output", ""),
    )
    return Section(
        "Owners",
        "Flags and money count the episodes above; the rest is for the whole case.",
        columns,
        table.reset_index(),
    )


def _constraints(run: Run) -> Section:
    rows = run.results["constraints"]
    rows = rows.assign(
        rent=rows["shadow_price"] * rows["flow_mw"] * _hours(run, rows),
        failed=1 - rows["competitive"],
    )
    table = rows.groupby("constraint").agg(
        bound=("interval", "nunique"),
        failed=("failed", "sum"),
        eci=("eci", "mean"),
        shadow_price=("shadow_price", "max"),
        rent=("rent", "sum"),
    )
    columns = (
        CONSTRAINT,
        count("bound", "Intervals binding", ""),
        count("failed", "Not competitive", ""),
        Field("eci", "Mean ECI", "", digits=0),
        price("shadow_price", "Highest shadow price", ""),
        money("rent", "Rent", "", "$"),
    )
    return Section(
        "Constraints",
        "Every constraint that bound.",
        columns,
        table.sort_values("rent", ascending=False).reset_index(),
    )


def _pairs(
    title: str, intro: str, headings: tuple[str, str], rows: Sequence[tuple[str, str]]
) -> Section:
    columns = [text(name, heading, "") for name, heading in zip("ab", headings, strict=True)]
    return Section(title, intro, columns, pd.DataFrame(list(rows), columns=["a", "b"]))


def _scenario(run: Run, comparison: Comparison) -> list[Section]:
    scenario = comparison.scenario
    edits = [(edit.describe(), describe_span(edit, run.timeline)) for edit in scenario.edits]
    intro = f"The scenario “{scenario.name}”. {comparison.headline}."
    return [
        _pairs("What-if", intro, ("Edit", "Holds in"), edits),
        Section(
            "What-if flags",
            "Flags that the scenario gains or loses.",
            FLAG_CHANGES[:-1],
            comparison.flag_changes,
        ),
    ]


def _provenance(case: Case) -> list[Section]:
    made = f"Made by Market Power Monitor {__version__} on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC."
    settings = [
        (key, f"{value:g}" if isinstance(value, float) else value)
        for key, value in asdict(case.settings).items()
        if value not in ("", None)
    ]
    return [
        _pairs(
            "Inputs",
            f"{made} The same files and settings give the same results.",
            ("File", "SHA-256"),
            list(case.hashes.items()),
        ),
        _pairs("Settings", "Those left blank are not listed.", ("Setting", "Value"), settings),
    ]
