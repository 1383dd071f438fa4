"""Lay a screened interval out as rows of the result tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from analytics.arrays import Bools, Floats, filled, ratio
from analytics.market.clearing import Clearing
from analytics.market.penalties import priced_by_penalty
from analytics.market.published import Observed
from analytics.market.settlement import payments, spot_profits
from analytics.market.terms.nodes import Nodes
from analytics.screens import conduct
from analytics.screens.concentration import hhi, residual_supply_index
from monitor.case.constraint_names import as_written
from monitor.case.timeline import Timeline
from monitor.results.schema import CHUNK_TABLES, RESULTS, SCHEMAS
from monitor.screening.as_cleared import distance
from monitor.screening.departures import departure_rows, reference_kinds
from monitor.screening.evidence import Evidence
from monitor.screening.flags import Flag, flags
from monitor.screening.screens import Screening

#: For each table, its columns in one interval. One that is left out is blank.
IntervalRows = dict[str, dict[str, Any]]
_NEED_DEMAND = {
    "intervals": ["load_mw", "shed_mw", "payments"],
    "units": ["mitigated"],
    "constraints": ["eci", "eci_2007", "competitive", "three_pivotal", "lowest_score", "untested"],
    "suppliers": SCHEMAS["suppliers"].names,
}


def failed_rows(cause: str, hours: float) -> IntervalRows:
    return {"intervals": {"status": ["failed"], "hours": [hours], "note": [cause]}}


def interval_rows(evidence: Evidence, timeline: Timeline, position: int) -> IntervalRows:
    screening, hours = evidence.screening, float(timeline.hours[position])
    # Sooner found here, beside the mark-ups, than after the markets that are cleared again.
    slopes = {f"slope_{method}": values for method, values in screening.slopes.items()}
    found = flags(evidence, timeline.during(position, position), hours)
    rows: IntervalRows = {
        "units": _units(evidence) | slopes,
        "owners": _owners(evidence),
        "constraints": _constraints(evidence),
        "suppliers": _suppliers(screening),
        "buses": {"bus": screening.names["bus"], "lmp": screening.clearing.lmp},
        "flags": {name: [flag[at] for flag in found] for at, name in enumerate(Flag._fields)},
        "departures": departure_rows(evidence.effects),
        **_optional_tables(screening),
        "intervals": _summary(screening, hours),  # last, since it notes what ran out of time
    }
    if evidence.has_costs:
        _add_columns(rows, _against_costs(evidence))
        if screening.own_clearing is not None:
            _add_columns(rows, _cleared_on_costs(evidence))
            _add_columns(rows, _mitigated(evidence))
    if not screening.snapshot.has_demand:
        for table, names in _NEED_DEMAND.items():
            rows[table] = {
                name: values for name, values in rows[table].items() if name not in names
            }
    elif screening.own_clearing is not None and isinstance(screening.clearing, Observed):
        gaps = distance(screening.clearing, screening.own_clearing)
        rows["intervals"] |= dict(zip(("own_dispatch_gap", "own_price_gap"), gaps, strict=True))
    with_units = np.unique(screening.snapshot.fleet.owner)
    rows["owners"] = {name: values[with_units] for name, values in rows["owners"].items()}
    rows["intervals"] = {name: [value] for name, value in rows["intervals"].items()}
    return rows


def _optional_tables(screening: Screening) -> IntervalRows:
    clearing, names = screening.clearing, screening.names
    rows: IntervalRows = {}
    if nodes := screening.snapshot.term(Nodes):
        rows["nodes"] = {"node": names["node"], "lmp": nodes.prices(clearing.lmp)}
    if len(clearing.reserve_prices):
        cleared_mw = clearing.values[clearing.problem["reserve totals"]]
        rows["reserves"] = {
            "product": names["product"],
            "price": clearing.reserve_prices,
            "mw": cleared_mw,
        }
    return rows


def _add_columns(rows: IntervalRows, more: IntervalRows) -> None:
    for table, columns in more.items():
        rows[table] |= columns


def _only(known: Bools, values: Floats | Bools) -> Floats:
    return np.where(known, values, np.nan)


def _mean_price(clearing: Clearing) -> float:
    demand = np.maximum(clearing.demand_mw, 0) * np.isfinite(clearing.lmp)
    return float(ratio(np.nansum(clearing.lmp * demand), demand.sum()))


def _summary(screening: Screening, hours: float) -> dict[str, Any]:
    clearing, snapshot, fleet = screening.clearing, screening.snapshot, screening.snapshot.fleet
    fit = screening.fit
    tested = snapshot.has_costs & (screening.own_clearing is not None)
    return {
        "status": clearing.status,
        "cost": clearing.cost,
        "load_mw": clearing.demand_mw.sum(),
        "congestion_rent": clearing.congestion_rent,
        "slope_method": screening.method,
        "flagged_units": screening.flagged.sum(),
        "hours": hours,
        "shed_mw": np.maximum(clearing.shed_mw, 0).sum(),
        "min_lmp": np.fmin.reduce(clearing.lmp),
        "mean_lmp": _mean_price(clearing),
        "max_lmp": np.fmax.reduce(clearing.lmp),
        "binding_constraints": len(clearing.binding),
        "hhi_capacity": hhi(fleet.by_owner(screening.snapshot.units.capacity_mw)),
        "hhi_output": hhi(fleet.by_owner(np.maximum(clearing.unit_mw, 0))),
        "payments": payments(clearing),
        "source": "operator" if isinstance(clearing, Observed) else "own",
        "note": "; ".join(screening.notes) or None,
        "units_on_costs": (tested & snapshot.costs_given).sum(),
        "units_on_history": (tested & ~snapshot.costs_given).sum(),
        "units_untested": (snapshot.units.online & ~tested).sum(),
        "price_error": fit.error if fit else np.nan,
        "well_fitted": fit.is_good(screening.settings.fit_percent / 100) if fit else np.nan,
        "penalty_price": priced_by_penalty(clearing),
    }


def _units(evidence: Evidence) -> dict[str, Any]:
    screening, clearing = evidence.screening, evidence.clearing
    names, units, markups = screening.names, screening.snapshot.units, screening.markups
    out_of_time = np.isnan(markups.portfolio_markup) & units.online & np.isfinite(clearing.unit_lmp)
    return {
        "unit": names["unit"],
        "owner": names["owner"][screening.snapshot.fleet.owner],
        "bus": names["bus"][units.bus],
        "mw": clearing.unit_mw,
        "lmp": clearing.unit_lmp,
        "slope": markups.slope,
        "markup": markups.markup,
        "portfolio_markup": markups.portfolio_markup,
        "flagged": _only(~out_of_time, screening.flagged),
        "rung": evidence.rung,
        "capacity_mw": units.max_mw,
        "withholding_markup": evidence.unit_withholding_markup,
        "confirmed": _only(np.isfinite(evidence.unit_withholding_markup), evidence.confirmed),
        "mitigated": _only(~evidence.mitigated.untested, evidence.mitigated.units),
        "offer_price": _only(units.online, units.curves.marginal_price(clearing.unit_mw)),
        "markup_percent": 100 * screening.markup_share,
        "congestion_markup": markups.congestion_markup,
        "local_price": clearing.local_price,
        "reserve_mw": screening.reserve_mw,
    }


def _owners(evidence: Evidence) -> dict[str, Any]:
    screening = evidence.screening
    snapshot, fleet = screening.snapshot, screening.snapshot.fleet
    return {
        "owner": screening.names["owner"],
        "mw": fleet.by_owner(screening.clearing.unit_mw),
        "excess_transfer": screening.markups.excess_transfer,
        "pivotal": _only(np.isfinite(screening.shortfall_mw), screening.is_pivotal),
        "shortfall_mw": screening.shortfall_mw,
        "rsi": residual_supply_index(snapshot),
        "rung": evidence.owner_rung,
        "confirmed": _only(
            np.isfinite(evidence.withholding_by_owner("markup")),
            evidence.owner_confirmed | fleet.any_by_owner(evidence.confirmed),
        ),
        "capacity_mw": fleet.by_owner(snapshot.units.capacity_mw),
        "obligation_mw": snapshot.obligation_mw,
        "net_shortfall_mw": screening.net_shortfall_mw,
        "net_pivotal": _only(
            np.isfinite(screening.shortfall_mw),
            screening.net_shortfall_mw > screening.settings.pivotal_mw,
        ),
        "withholding_penalty": evidence.withholding_by_owner("by_penalty"),
        **{
            f"withholding_{n}": evidence.withholding_by_owner(n)
            for n in ("markup", "net_markup", "gain")
        },
    }


def _constraints(evidence: Evidence) -> dict[str, Any]:
    screening, binding = evidence.screening, evidence.clearing.binding
    tests = screening.three_pivotal()
    limit_mw = np.array([as_written(screening.names, b.limit, b.limit_mw) for b in binding])
    return {
        "constraint": screening.constraint_names,
        "flow_mw": [as_written(screening.names, b.limit, b.flow_mw) for b in binding],
        "limit_mw": _only(np.isfinite(limit_mw), limit_mw),
        "shadow_price": [b.shadow_price for b in binding],
        "eci": [test.eci.value for test in screening.competitiveness],
        "eci_2007": [test.value if test else np.nan for test in screening.eci_2007],
        "competitive": screening.competitive,
        "direction": ["forward" if b.limit.direction > 0 else "reverse" for b in binding],
        "three_pivotal": [np.nan if test.untested else test.fails.sum() for test in tests],
        "lowest_score": [np.fmin.reduce(test.score) for test in tests],
        "untested": [test.untested or None for test in tests],
        "operator_competitive": [
            screening.operator_verdicts.get(b.limit._replace(direction=1), np.nan) for b in binding
        ],
    }


def _suppliers(screening: Screening) -> dict[str, Any]:
    tests = screening.three_pivotal()
    if not tests:
        return {}
    supply = np.array([test.supply_mw for test in tests])
    constraint, owner = np.nonzero(supply)
    return {
        "constraint": np.array(screening.constraint_names, object)[constraint],
        "owner": screening.names["owner"][owner],
        "relief_mw": supply[constraint, owner],
        "needed_mw": np.array([test.needed_mw for test in tests])[constraint, owner],
        "score": np.array([test.score for test in tests])[constraint, owner],
        "fails": np.array([test.fails for test in tests])[constraint, owner],
    }


def _against_costs(evidence: Evidence) -> IntervalRows:
    """The columns that are blank where no unit has a reference level."""
    snapshot, excess = evidence.screening.snapshot, evidence.conduct.comparison.excess
    margin = evidence.screening.settings.output_gap_margin
    gap = conduct.output_gap(
        evidence.clearing, evidence.conduct.restored_mw, evidence.screening.reserve_mw, margin
    )
    with_costs = snapshot.fleet.any_by_owner(snapshot.has_costs)
    return {
        "units": {
            "offer_excess": excess,
            "conduct": _only(np.isfinite(excess), evidence.conduct.fails),
            "output_gap_mw": gap,
            "reference": reference_kinds(snapshot),
            "history_hours": snapshot.history_hours,
            "usual_mw": snapshot.usual_mw,
        },
        "owners": {
            "output_gap_mw": _only(with_costs, snapshot.fleet.by_owner(filled(gap))),
            "profit": spot_profits(evidence.clearing),
        },
    }


def _cleared_on_costs(evidence: Evidence) -> IntervalRows:
    """The columns that need reference levels, and a market that can be cleared again."""
    benchmark = evidence.benchmark
    tested = np.isfinite(evidence.conduct.comparison.excess)
    return {
        "intervals": {
            "benchmark_payments": payments(benchmark),
            "benchmark_mean_lmp": _mean_price(benchmark),
        },
        "units": {
            "price_impact": _only(evidence.conduct.fails, evidence.effects.price_impact),
            "impact": _only(tested, evidence.effects.impact),
            "joint_impact": _only(tested, evidence.effects.joint_impact),
            "benchmark_mw": benchmark.unit_mw,
            "benchmark_lmp": benchmark.unit_lmp,
        },
        "owners": {"benchmark_profit": spot_profits(benchmark)},
        "buses": {"benchmark_lmp": benchmark.lmp},
    }


def _mitigated(evidence: Evidence) -> IntervalRows:
    """The market after mitigation. It is blank while any unit's verdict is."""
    if evidence.mitigated.untested.any():
        return {}
    (found, reference_lmp), after = evidence.mitigated_offers, evidence.after_mitigation
    bounded = found.offers.covers(len(reference_lmp))
    offer_price = found.offers.marginal_price(evidence.clearing.unit_mw)
    return {
        "intervals": {"mitigated_mean_lmp": _mean_price(after)},
        "units": {
            "reference_lmp": _only(bounded, reference_lmp),
            "mitigated_offer_price": _only(bounded, offer_price),
            "mitigated_mw": after.unit_mw,
            "mitigated_lmp": after.unit_lmp,
        },
        "buses": {"mitigated_lmp": after.lmp},
    }


def as_chunk(labels: Sequence[str], rows: Sequence[IntervalRows]) -> dict[str, pa.Table]:
    """The rows of some intervals as one Arrow table for each result table."""
    chunk = {}
    for table in CHUNK_TABLES:
        parts = [interval.get(table, {}) for interval in rows]
        sizes = [len(next(iter(part.values()), ())) for part in parts]
        arrays = [pa.array(labels, pa.string()).take(np.repeat(np.arange(len(parts)), sizes))]
        for field in RESULTS[table][1:]:
            dtype, blank = (object, None) if field.kind == "text" else (float, np.nan)
            values = np.concatenate(
                [
                    np.asarray(part[field.name], dtype)
                    if field.name in part
                    else np.full(size, blank, dtype)
                    for part, size in zip(parts, sizes, strict=True)
                ]
            )
            if field.kind != "text":
                # Nine places are far finer than any input, and turn 1e-15 and −0 into 0.
                values = np.round(values, 9) + 0.0
            arrays.append(pa.array(values, from_pandas=True).cast(field.arrow_type))
        chunk[table] = pa.Table.from_arrays(arrays, schema=SCHEMAS[table])
    return chunk
