"""What a report says, whatever its format."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

import pandas as pd

from analytics.arrays import Floats
from monitor.columns import (
    CONSTRAINT,
    OWNER,
    RESULTS,
    RUNG,
    Field,
    count,
    money,
    mw,
    price,
    shown,
    text,
)
from monitor.episodes import DECISION, EPISODE_FIELDS
from monitor.evidence import RUNGS
from monitor.review import with_decisions
from monitor.run import Run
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
class Section:
    title: str
    intro: str
    fields: Sequence[Field]
    table: pd.DataFrame
    #: Columns of sentences, which a page sets beneath their row.
    prose: tuple[str, ...] = ()

    @property
    def columns(self) -> list[Field]:
        return [field for field in self.fields if field.name not in self.prose]

    def rows(self, most: int) -> list[tuple[list[str], list[tuple[str, str]]]]:
        """For each of the first rows: its cells, and its sentences with their titles."""
        sentences = [field for field in self.fields if field.name in self.prose]
        return [
            (
                [shown(field, row[field.name]) for field in self.columns],
                [
                    (field.title, said)
                    for field in sentences
                    if (said := shown(field, row[field.name]))
                ],
            )
            for row in self.table.head(most).to_dict("records")
        ]

    def caption(self, most: int) -> str:
        if self.table.empty:
            return "None."
        cut = f" The first {most:,} of {len(self.table):,} are shown; the workbook has them all."
        return self.intro + cut * (len(self.table) > most)


@dataclass(frozen=True)
class Report:
    title: str
    summary: list[str]
    sections: list[Section]
    flags: pd.DataFrame
    run: Run

    @property
    def currency(self) -> str:
        return self.run.case.settings.currency


def build_report(
    run: Run,
    history: pd.DataFrame,
    ranks: Collection[int] | None = None,
    comparison: Comparison | None = None,
) -> Report:
    """A report on every episode, or on those with the given ``ranks``."""
    flags, episodes = with_decisions(run.flags, run.episodes, history)
    if ranks is not None:
        flags, episodes = (table[table["rank"].isin(ranks)] for table in (flags, episodes))
    decided = pd.to_datetime(episodes["decided_at"], utc=True).dt.strftime("%Y-%m-%d %H:%M UTC")
    episodes = episodes.assign(decided=episodes["decided_by"] + ", " + decided.astype("str"))
    listed = [field for field in EPISODE_FIELDS if field.name != "note"]
    notes = [text("note", "Note", ""), text("decided", "Decided by", "")]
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
        *(_scenario(run, comparison) if comparison else ()),
        *_provenance(run),
    ]
    title = f"Market power report: {run.case.path.name}"
    return Report(title, _summary(run, flags, episodes), sections, flags, run)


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


def _provenance(run: Run) -> list[Section]:
    case = run.case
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
