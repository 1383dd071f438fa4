"""Auction a case's bids for rights, around the rights that are already held."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analytics.arrays import filled
from analytics.ftr.auction import ALL_PERIODS, Bids, LinkLimit, auction
from analytics.market.snapshot import Snapshot
from analytics.optimize.program import SolverError
from monitor.case.build_grid import index
from monitor.case.case import Case
from monitor.case.constraint_names import limit_name
from monitor.charts.chart import Chart, Series
from monitor.common.errors import InputError, Problem, refuse
from monitor.common.words import counted, listed
from monitor.readers.times import looks_like_time
from monitor.results.outcome import Outcome
from monitor.results.schema import CONSTRAINT, fields
from monitor.studies.ftr.positions import PATH, RATIO, bid_rights, described, mean_bid_ratios
from monitor.studies.study import Context, Study, parameter
from monitor.tables.column import Field, count, money, mw, text

_ROUND = count("round", "Round", "")
_PERIOD = text("period", "Period", "Blank means every period")


@dataclass(frozen=True)
class Parameters:
    screen: Literal["none", "weighted", "threshold"] = parameter(
        "none",
        "weighted scales each bid's MW by its mean hedging ratio; threshold drops bids below "
        "hedging_threshold",
    )
    conjecture: float = parameter(
        0.0, "For bids that give none: the rise in its own price that a bidder expects per MW"
    )


def run(parameters: Parameters, context: Context) -> Outcome:
    case = context.case
    outcome = Outcome()
    failures: list[str] = []
    rows = case.general["ftr_bids"]
    names = case.names
    settings = case.settings
    if not len(rows):
        raise refuse("", "the case has no bids for rights", "Add the table `ftr_bids`.")
    rights = bid_rights(case)
    ratio = np.full(len(rows), np.nan)
    if parameters.screen != "none":
        if not case.has("offers"):
            message = "a screen needs the market's dispatch, and the case has no units and offers"
            raise refuse("", message, "Add them, or use no screen.")
        ratio = mean_bid_ratios(context, failures)
        share = ratio if parameters.screen == "weighted" else ratio >= settings.hedging_threshold
        rights = replace(rights, mw=rights.mw * np.where(np.isnan(ratio), 1, share))
        if unscreened := int(np.isnan(ratio).sum()):
            outcome.summary.append(
                f"{counted(unscreened, 'bid')} had no hedging ratio, for want of congestion or of "
                "a path, and went unscreened."
            )
    periods, period_of, snapshots = _periods(context, outcome)
    bids = Bids(
        rights,
        rows["price"],
        filled(rows["quadratic"], 0),
        filled(rows["conjecture"], parameters.conjecture),
        filled(rows["round"], 1).astype(np.intp),
        np.append(period_of, ALL_PERIODS)[index(rows, "period")],
    )
    _check_paths(case, bids, snapshots)
    try:
        awards = auction(snapshots, bids, context.tick)
    except SolverError as error:
        raise refuse(
            "",
            f"the auction could not be cleared: {error}",
            "Check that every held right has a path.",
        ) from error

    table = (
        described(rights, names)
        .rename(columns={"mw": "cap_mw"})
        .assign(
            bid=names["ftr_bid"],
            mw=awards.mw.round(6),
            price=awards.price.round(6) + 0.0,
            bid_price=bids.price,
            round=bids.round,
            period=np.array([*periods, None], object)[bids.period],
            payment=awards.mw * awards.price,
            surplus=awards.surplus(bids),
            ratio=ratio,
        )
    )
    columns = [
        text("bid", "Bid", ""),
        mw("mw", "Award", ""),
        Field("price", "Price", "What its path clears at", unit="$/MW"),
        *PATH,
        mw("cap_mw", "Asked", "After any screening"),
        Field("bid_price", "Bid price", "", unit="$/MW"),
        money("payment", "Payment", "", "$"),
        money("surplus", "Surplus", "Its value to the bidder, less the payment", "$"),
        _ROUND,
        _PERIOD,
        RATIO,
    ]
    outcome.add("awards", "Each bid's award.", columns, table)
    revenue = table.groupby(["round", "period"], dropna=False, as_index=False).agg(
        mw=("mw", "sum"), revenue=("payment", "sum"), surplus=("surplus", "sum")
    )
    outcome.add(
        "revenue",
        "By round and product.",
        [
            _ROUND,
            _PERIOD,
            mw("mw", "Awarded", ""),
            money("revenue", "Revenue", "", "$"),
            money("surplus", "Surplus", "", "$"),
        ],
        revenue,
    )
    binding = [
        (
            number,
            periods[period] or None,
            names["link"][limit.link] if isinstance(limit, LinkLimit) else limit_name(names, limit),
            "forward" if limit.direction > 0 else "reverse",
            price,
        )
        for (number, period, limit), price in awards.shadow_prices.items()
    ]
    outcome.add(
        "constraints",
        "The limits that are sold out.",
        [
            _ROUND,
            _PERIOD,
            CONSTRAINT,
            *fields("constraints", "direction"),
            Field("shadow_price", "Shadow price", "", unit="$/MW"),
        ],
        binding,
    )
    outcome.summary.insert(
        0,
        f"{(table['mw'] > 0).sum():,} of {counted(len(table), 'bid')} won {table['mw'].sum():,.1f} "
        f"MW. Revenue is {table['payment'].sum():z,.2f} {settings.currency}, "
        f"and bidders' surplus {table['surplus'].sum():z,.2f}.",
    )
    if awards.widened:
        overloaded = listed(sorted(limit_name(names, limit) for limit in awards.widened))
        outcome.summary.append(
            f"Rights already held overload {overloaded}, so no more is sold there."
        )
    outcome.add_failures(failures)
    largest = table.nlargest(15, "cap_mw")
    outcome.charts += [
        Chart(
            "Awards of the largest bids",
            "MW",
            "",
            [
                Series("asked", None, largest["cap_mw"].to_numpy()),
                Series("awarded", None, largest["mw"].to_numpy()),
            ],
            categories=largest["bid"].tolist(),
        ),
        Chart(
            "Bids against prices",
            settings.unit("Clearing price ($/MW)"),
            settings.unit("Bid ($/MW)"),
            [
                Series(name, part["price"].to_numpy(), part["bid_price"].to_numpy(), "points")
                for name, part in (
                    ("won", table[table["mw"] > 0]),
                    ("lost", table[table["mw"] == 0]),
                )
            ],
        ),
    ]
    return outcome


def _periods(context: Context, outcome: Outcome) -> tuple[list[str], list[int], list[Snapshot]]:
    """The periods, the place among them of each one that the bids name, and their grids.

    One that names an interval, in any spelling, has that interval's grid and held rights.
    """
    timeline = context.case.timeline
    labels = []
    for name in context.case.names["period"].tolist() or [""]:
        try:
            labels.append(timeline.labels[timeline.position(name)])
        except InputError:
            if timeline.starts is not None and looks_like_time(name):
                raise
            labels.append(name)
    periods = list(dict.fromkeys(labels))
    others = [name for name in periods if name not in timeline.positions]
    if len(timeline) > 1 and others:
        which = f" for {listed(others, 4)}" if others[0] else ""
        outcome.summary.append(
            f"The grid and the held rights{which} are those of {timeline.title(context.position)}."
        )
    return (
        periods,
        list(map(periods.index, labels)),
        context.snapshots(timeline.positions.get(name, context.position) for name in periods),
    )


def _check_paths(case: Case, bids: Bids, periods: list[Snapshot]) -> None:
    rights = bids.ftrs
    wrong = np.zeros(len(bids.price), bool)
    for period, snapshot in enumerate(periods):
        island = snapshot.grid.network.island
        joined = snapshot.joined_islands
        apart = np.where(
            rights.option,
            island[rights.source] != island[rights.sink],
            joined[rights.source] != joined[rights.sink],
        )
        wrong |= apart & np.isin(bids.period, [period, ALL_PERIODS])
    message = "no path joins the bid's source to its sink"
    remedy = "An obligation may cross a DC link; an option needs AC lines."
    problems = []
    for row in case.general["ftr_bids"][wrong]:
        file = case.names["file"][row["file"]] if row["row"] else "ftr_bids"
        problems.append(Problem(file, message, remedy, int(row["row"]), "sink"))
    if problems:
        raise InputError(*problems)


STUDY = Study(
    "auction",
    "Auction",
    "Auction the case's bids for rights, around the rights already held",
    Parameters,
    run,
    "sample",
    needs=(),
)
