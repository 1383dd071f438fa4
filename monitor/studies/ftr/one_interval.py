"""The rights study in one interval: best responses, outages, a change to the grid, and losses."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analytics.arrays import filled
from analytics.ftr.funding import builders_right, surplus
from analytics.ftr.hedging import Hedges
from analytics.ftr.losses import lossy_dispatch
from analytics.optimize.program import SolverError
from analytics.strategy.best_response import best_response
from analytics.strategy.profit import Firm
from monitor.case.case import Case
from monitor.charts.chart import Chart, Series
from monitor.results.outcome import Outcome
from monitor.results.schema import BUS, LMP, OWNER, UNIT
from monitor.screening.screens import Screening
from monitor.studies.ftr.funding import OVERLOAD_FIELDS, overloads
from monitor.studies.ftr.positions import PATH, RATIO, SIZE, bid_rights, described
from monitor.studies.study import Context
from monitor.tables.column import Field, money, mw, price, text
from monitor.whatif.edits import SwitchBranch
from monitor.whatif.scenario import Scenario


def has_losses(case: Case) -> bool:
    return bool((case.general["branches"]["loss"] > 0).any())


def changes_grid(context: Context) -> bool:
    """Whether the scenario adds, removes or re-rates anything in the chosen interval."""
    before, after = (case.tables_at(context.position) for case in (context.base, context.case))
    return any(
        before[name].tobytes() != after[name].tobytes()
        for name in ("branches", "branch_changes", "constraints")
    )


def add(
    outcome: Outcome, context: Context, responses: bool, outages: bool, free_disposal: bool
) -> None:
    changed = changes_grid(context)
    lossy = has_losses(context.case)
    if not (responses or outages or changed or lossy):
        return
    screening = context.screening().recleared()
    when = context.case.timeline.title(context.position)
    if responses:
        _responses(outcome, context, screening, when)
    if outages:
        _outages(outcome, context, screening, when)
    if changed:
        add_grid_change(outcome, context)
    if lossy:
        try:
            _losses(outcome, context, screening, when, free_disposal)
        except SolverError as error:
            outcome.summary.append(f"With losses there is no result: {error}.")
            outcome.failed = True


def _responses(outcome: Outcome, context: Context, screening: Screening, when: str) -> None:
    snapshot = screening.snapshot
    rows = []
    for owner in np.unique(snapshot.ftrs.owner).tolist():
        firm = Firm.of_owner(screening.clearing, owner)
        if not len(firm.units):
            continue
        without = replace(firm, hedges=firm.hedges.scaled(contracts=1, ftrs=0))
        for holding, holder in (("with", firm), ("without", without)):
            found = best_response(holder, context.tick)
            each = zip(
                screening.names["unit"][firm.units],
                found.mw,
                found.clearing.unit_lmp[firm.units],
                strict=True,
            )
            rows += [
                (screening.names["owner"][owner], holding, *unit, found.profit) for unit in each
            ]
    columns = [
        OWNER,
        text("rights", "Rights", "with or without"),
        UNIT,
        mw("mw", "Best output", ""),
        LMP,
        money("profit", "Profit", "The whole firm's"),
    ]
    outcome.add("best_responses", f"Each holder's best response at {when}.", columns, rows)


def _outages(outcome: Outcome, context: Context, screening: Screening, when: str) -> None:
    """Add hedging ratios under each outage. They follow the dispatch, so each is cleared again."""
    case = context.case
    names = context.case.names
    tables = []
    listed = case.general["contingencies"]
    outages = {
        name: names["branch"][listed["branch"][listed["contingency"] == at]]
        for at, name in enumerate(names["contingency"])
    }
    outages = outages or {f"loss of {branch}": [branch] for branch in names["branch"]}
    for name, lost in [("none", ()), *outages.items()]:
        interval = case.part(slice(context.position, context.position + 1))
        edited = Scenario(edits=tuple(map(SwitchBranch, lost))).applied_to(interval)
        if len(lost):
            edited = edited.with_settings(contingencies="none")
        after = context.screening(0, edited).recleared()
        for rights, labels in (
            (screening.snapshot.ftrs, None),
            (bid_rights(case), names["ftr_bid"]),
        ):
            ratios = Hedges(after.snapshot.grid, rights).ratios(after.clearing)
            tables.append(described(rights, names).assign(outage=name, bid=labels, ratio=ratios))
    columns = [
        text("outage", "Outage", ""),
        text("bid", "Bid", "Blank for a right that is held"),
        *PATH,
        SIZE,
        RATIO,
    ]
    outcome.add(
        "ratios_by_outage",
        f"Hedging ratios at {when}, under each outage.",
        columns,
        pd.concat(tables, ignore_index=True),
    )


def add_grid_change(outcome: Outcome, context: Context) -> None:
    before = context.screening(case=context.base).recleared()
    after = context.screening(case=context.case).recleared()
    when = context.case.timeline.title(context.position)
    names = after.names
    per_hour = after.settings.unit("$/h")
    sides = {}
    for side, screening in (("before", before), ("after", after)):
        found, owners = surplus(screening.clearing), screening.names["owner"]
        holders = np.unique(screening.snapshot.ftrs.owner)
        sides[side] = {
            "Dispatch cost": screening.clearing.cost,
            "Consumers": found.consumers,
            "Congestion rent": found.rent,
            "All parties": found.total,
            **{
                f"{owners[n]}: sales less cost": found.owners[n]
                for n in np.unique(screening.snapshot.fleet.owner)
            },
            **{f"{owners[n]}: its rights": found.ftrs[n] for n in holders},
        }
    parties = pd.DataFrame(sides).fillna(0).rename_axis("party").reset_index()
    parties["change"] = parties["after"] - parties["before"]
    columns = [
        text(
            "party",
            "Party",
            "Fixed load is valued at the price cap; rights are paid out of the rent",
        ),
        *(money(n, n.title(), "") for n in ("before", "after", "change")),
    ]
    outcome.add(
        "grid_change", f"Surplus at {when}, before and after the what-if.", columns, parties
    )

    right, lmp = builders_right(before.clearing, after.clearing), after.clearing.lmp
    table = pd.DataFrame({"bus": names["bus"], "mw": right, "lmp": lmp})[np.abs(right) > 1e-6]
    outcome.add(
        "builders_right",
        "With the existing rights, it adds up to the new dispatch.",
        [BUS, mw("mw", "Withdrawal", "Negative is an injection"), LMP],
        table,
    )
    unfit = overloads(replace(after.snapshot, ftrs=before.snapshot.ftrs), names)
    outcome.add(
        "overloaded_by_the_change",
        "Limits of the new grid that the existing rights overload.",
        OVERLOAD_FIELDS,
        unfit,
    )
    duty = (
        "The existing rights no longer fit the grid, so the builder must accept a right that"
        if unfit
        else "The rights held before it still fit the grid. The builder's right"
    )
    outcome.summary.append(
        f"At {when} the what-if changes the dispatch cost by "
        f"{after.clearing.cost - before.clearing.cost:+z,.2f} {per_hour}. "
        f"{duty} pays {np.nansum(right * lmp):z,.2f} {per_hour}."
    )
    if (
        abs(
            unsold := np.nansum(
                builders_right(before.clearing, before.clearing) * before.clearing.lmp
            )
        )
        > 0.005
    ):
        outcome.summary.append(
            f"With no change, that right would have paid {unsold:,.2f}: the rent that the existing "
            "rights leave over."
        )
    moved = parties[1:].loc[lambda rows: rows["change"].abs().nlargest(12).index]
    outcome.charts.append(
        Chart(
            "Change in surplus",
            per_hour,
            "",
            [Series("", None, moved["change"].to_numpy())],
            categories=moved["party"].tolist(),
        )
    )


def _losses(
    outcome: Outcome, context: Context, screening: Screening, when: str, free_disposal: bool
) -> None:
    tables = context.case.tables_at(context.position)
    snapshot = screening.snapshot
    names = screening.names
    found = lossy_dispatch(
        snapshot, filled(tables["branches"]["loss"], 0), free_disposal, context.tick
    )
    rights = snapshot.ftrs
    injected = filled(tables["ftrs"]["source_mw"], tables["ftrs"]["mw"])
    rows = []
    for name, lmp in (
        ("the cost of more load", found.lmp),
        ("the lowest that support the dispatch", found.lowest_lmp),
    ):
        value = rights.mw * lmp[rights.sink] - injected * lmp[rights.source]
        rent = float(found.withdrawal_mw @ lmp)
        paid = np.where(rights.option, value.clip(min=0), value).sum()
        rows.append((name, found.cost, rent, paid, rent - paid))
    unique = np.abs(found.lmp - found.lowest_lmp).max() < 0.01
    columns = [
        text("prices", "Prices", ""),
        *(
            Field(name, name.title(), "", unit="$/h")
            for name in ("cost", "rent", "payout", "surplus")
        ),
    ]
    outcome.add(
        "losses_funding",
        f"Rent against payouts at {when}, with losses.",
        columns,
        rows[: 1 if unique else 2],
    )
    buses = {
        "bus": names["bus"],
        "lmp": found.lmp,
        "lowest_lmp": found.lowest_lmp,
        "spilled_mw": found.spilled_mw,
    }
    outcome.add(
        "losses_buses",
        "Prices with losses.",
        [
            BUS,
            LMP,
            price("lowest_lmp", "Lowest valid price", ""),
            mw("spilled_mw", "Thrown away", ""),
        ],
        buses,
    )
    outcome.add(
        "losses_units",
        "Dispatch with losses.",
        [UNIT, mw("mw", "Output", "")],
        {"unit": names["unit"], "mw": found.resource_mw[: len(snapshot.units)]},
    )
    outcome.add(
        "losses_branches",
        "Flows with losses.",
        [text("branch", "Branch", ""), mw("flow_mw", "Flow", "At the sending end")],
        {"branch": names["branch"], "flow_mw": found.flows},
    )
    _, _, rent, paid, left_over = rows[0]
    per_hour = screening.settings.unit("$/h")
    said = f"With losses at {when}, rent is {rent:z,.2f} {per_hour} and payouts {paid:z,.2f}"
    if left_over < -0.005:
        said += f", a shortfall of {-left_over:,.2f}"
    if found.is_global:
        said += ". The dispatch is globally optimal."
    else:
        said += (
            ". Some price is negative, so the dispatch is only a local optimum: the best of "
            "several starts."
        )
    if not unique:
        said += " Prices are not unique."
    outcome.summary.append(said)
