"""The ladder of one unit or owner in one interval: each rung, and the figure behind it."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from monitor.columns import fields
from monitor.evidence import RUNGS
from monitor.field import text
from monitor.run import Run

NO_COSTS = "Add a costs table (unit, mw, price) with its reference levels."


class Step(NamedTuple):
    title: str
    verdict: str
    met: bool  # it is a rung that the subject stands on, or has passed
    detail: str


def _row(run: Run, position: int, kind: str, name: str) -> dict[str, Any]:
    rows = run.results.about(f"{kind}s", position, kind, name)
    return {column: values[0] for column, values in rows.items()}


def ladder(run: Run, position: int, kind: str, name: str) -> list[Step]:
    units = run.results.about("units", position, kind, name)
    if not len(units["unit"]):
        return []
    owner, settings = _row(run, position, "owner", units["owner"][0]), run.case.settings
    per_mwh, threshold = settings.unit("$/MWh"), f"threshold {settings.markup_threshold:g}"

    def most(column: str) -> Any:
        return np.fmax.reduce(units[column])

    def any_of(column: str) -> bool:
        return bool((units[column] == 1).any())

    could: tuple[bool | None, str] = (None, "It has no offer in this interval.")
    if not pd.isna(most("portfolio_markup")):
        pivotal = kind == "owner" and owner["pivotal"] == 1
        over = most("portfolio_markup") > settings.markup_threshold
        largest = f"{'up to ' * (kind == 'owner')}{most('portfolio_markup'):,.2f}"
        remarks = ", but at capacity" * bool(over and not any_of("flagged")) + "; pivotal" * bool(
            pivotal
        )
        could = (
            any_of("flagged") or bool(pivotal),
            f"Portfolio mark-up {largest} {per_mwh} ({threshold}){remarks}.",
        )

    confirmed: tuple[bool | None, str] = (
        None,
        "Not tested: its index is low, it has no output, or the case cannot be cleared again.",
    )
    if not pd.isna(owner["withholding_markup"]):
        here, net, gain = (
            most("withholding_markup"),
            owner["withholding_net_markup"],
            owner["withholding_gain"],
        )
        confirmed = (
            any_of("confirmed") if kind == "unit" else bool(owner["confirmed"] == 1),
            f"With {settings.withholding_percent:g}% of the owner's output withheld, the mark-up "
            "is "
            f"{net:z,.2f} {per_mwh} overall and {here:z,.2f} "
            f"{'here' if kind == 'unit' else 'at most'}; "
            f"its profit {'rises' if gain > 0 else 'falls'} by {abs(gain):,.0f} "
            f"{settings.unit('$/h')}.",
        )

    above: tuple[bool | None, str] = (None, NO_COSTS)
    moved: tuple[bool | None, str] = (None, "Needs costs too.")
    if not pd.isna(excess := most("offer_excess")):
        gap = f"Output gap {np.nansum(units['output_gap_mw']):,.1f} MW."
        said = (
            f"Offered up to {excess:,.2f} {per_mwh} above reference."
            if excess > 0.005
            else "Offered at or below reference."
        )
        above, moved = (
            (any_of("conduct"), f"{said} {gap}"),
            (False, "No offer fails the conduct test."),
        )
    if above[0] and pd.isna(most("impact")):
        moved = None, "It needs loads, to clear the market again."
    if not pd.isna(fall := most("price_impact")):
        moved = any_of("impact"), f"At reference, its price would be {fall:z,.2f} {per_mwh} lower."
    rung, steps = owner["rung"] if kind == "owner" else most("rung"), []
    for number, (passed, detail) in enumerate((could, confirmed, above, moved), 1):
        verdict = "not tested" if passed is None else "not met" if not passed else "met"
        verdict += ", but not the rung below" * bool(passed and number > rung)
        steps.append(
            Step(RUNGS[number].capitalize(), verdict, bool(passed and number <= rung), detail)
        )
    return steps


_MARKET = text(
    "market", "The market", "As it cleared; cleared on costs; and after two-step mitigation"
)
COUNTERFACTUALS = {
    "unit": [_MARKET, *fields("units", "mw", "lmp", "offer_price")],
    "owner": [_MARKET, *fields("owners", "profit"), *fields("intervals", "mean_lmp", "payments")],
}


def counterfactuals(run: Run, position: int, kind: str, name: str) -> pd.DataFrame:
    """The subject's figures as offered, at cost and mitigated; blank where there are no costs."""
    label = run.timeline.labels[position]
    found = _row(run, position, "interval", label) | _row(run, position, kind, name)
    markets = {"As offered": "", "At cost": "benchmark_", "Mitigated": "mitigated_"}
    columns = {
        field.name: [found.get(prefix + field.name, math.nan) for prefix in markets.values()]
        for field in COUNTERFACTUALS[kind][1:]
    }
    return pd.DataFrame({"market": list(markets), **columns})
