"""Lay a screened interval out as rows of the result tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from analytics.arrays import ratio
from analytics.screens.concentration import hhi, residual_supply_index
from monitor.case.timeline import Timeline
from monitor.columns import RESULTS, SCHEMAS
from monitor.flags import Flag, flags
from monitor.screening import Screening

#: For each table, its columns in one interval. One that is left out is blank.
IntervalRows = dict[str, dict[str, Any]]
Chunk = Mapping[str, pa.Table]


def when(timeline: Timeline, position: int) -> str:
    """The words that open a sentence about an interval."""
    return f"{'In interval' if timeline.starts is None else 'At'} {timeline.title(position)}"


def failed_rows(cause: str, hours: float) -> IntervalRows:
    return {"intervals": {"status": ["failed"], "hours": [hours], "note": [cause]}}


def interval_rows(screening: Screening, timeline: Timeline, position: int) -> IntervalRows:
    hours = float(timeline.hours[position])
    found = flags(screening, when(timeline, position), hours)
    return {
        "intervals": {name: [value] for name, value in _summary(screening, hours).items()},
        "units": _units(screening),
        "owners": _owners(screening),
        "constraints": _constraints(screening),
        "buses": {"bus": screening.names["bus"], "lmp": screening.clearing.lmp},
        "flags": {name: [flag[at] for flag in found] for at, name in enumerate(Flag._fields)},
    }


def _summary(screening: Screening, hours: float) -> dict[str, Any]:
    clearing, fleet = screening.clearing, screening.snapshot.fleet
    priced = np.isfinite(clearing.lmp)
    lmp, demand = clearing.lmp[priced], np.maximum(clearing.demand_mw[priced], 0)
    return {
        "status": clearing.status,
        "cost": clearing.cost,
        "load_mw": clearing.demand_mw.sum(),
        "congestion_rent": clearing.congestion_rent,
        "slope_method": screening.method,
        "flagged_units": screening.flagged.sum(),
        "hours": hours,
        "shed_mw": np.maximum(clearing.shed_mw, 0).sum(),
        "min_lmp": lmp.min() if len(lmp) else np.nan,
        "mean_lmp": float(ratio(lmp @ demand, demand.sum())),
        "max_lmp": lmp.max() if len(lmp) else np.nan,
        "binding_constraints": len(clearing.binding),
        "hhi_capacity": hhi(fleet.by_owner(screening.snapshot.units.capacity_mw)),
        "hhi_output": hhi(fleet.by_owner(np.maximum(clearing.unit_mw, 0))),
        "note": "; ".join(screening.notes) or None,
    }


def _units(screening: Screening) -> dict[str, Any]:
    names, snapshot, markups = screening.names, screening.snapshot, screening.markups
    return {
        "unit": names["unit"],
        "owner": names["owner"][snapshot.fleet.owner],
        "bus": names["bus"][snapshot.units.bus],
        "mw": screening.clearing.unit_mw,
        "lmp": screening.clearing.unit_lmp,
        "slope": markups.slope,
        "markup": markups.markup,
        "portfolio_markup": markups.portfolio_markup,
        "flagged": screening.flagged,
        "capacity_mw": snapshot.units.max_mw,
        **{f"slope_{method}": slopes for method, slopes in screening.slopes.items()},
    }


def _owners(screening: Screening) -> dict[str, Any]:
    snapshot, fleet = screening.snapshot, screening.snapshot.fleet
    columns = {
        "owner": screening.names["owner"],
        "mw": fleet.by_owner(screening.clearing.unit_mw),
        "excess_transfer": screening.markups.excess_transfer,
        "pivotal": np.where(np.isnan(screening.shortfall_mw), np.nan, screening.is_pivotal),
        "shortfall_mw": screening.shortfall_mw,
        "rsi": residual_supply_index(snapshot),
        "capacity_mw": fleet.by_owner(snapshot.units.capacity_mw),
    }
    with_units = np.unique(fleet.owner)
    return {name: values[with_units] for name, values in columns.items()}


def _constraints(screening: Screening) -> dict[str, Any]:
    binding = screening.clearing.binding
    return {
        "constraint": screening.constraint_names,
        "flow_mw": [b.flow_mw for b in binding],
        "limit_mw": [b.row.limit_mw for b in binding],
        "shadow_price": [b.shadow_price for b in binding],
        "eci": [test.eci.value for test in screening.competitiveness],
        "eci_2007": [test.value if test else np.nan for test in screening.eci_2007],
        "competitive": screening.competitive,
        "direction": ["forward" if b.row.limit.direction > 0 else "reverse" for b in binding],
    }


def as_chunk(labels: Sequence[str], rows: Sequence[IntervalRows]) -> dict[str, pa.Table]:
    """The rows of some intervals as one Arrow table for each result table."""
    chunk = {}
    for table, fields in RESULTS.items():
        parts = [interval.get(table, {}) for interval in rows]
        sizes = [len(next(iter(part.values()), ())) for part in parts]
        arrays = [pa.array(labels, pa.string()).take(np.repeat(np.arange(len(parts)), sizes))]
        for field in fields[1:]:
            dtype, blank = (object, None) if field.kind == "text" else (float, np.nan)
            values = np.concatenate(
                [
                    np.asarray(part[field.name], dtype)
                    if field.name in part
                    else np.full(size, blank, dtype)
                    for part, size in zip(parts, sizes, strict=True)
                ]
            )
            values = values if field.kind == "text" else _without_round_off(values)
            arrays.append(pa.array(values, from_pandas=True).cast(field.arrow_type))
        chunk[table] = pa.Table.from_arrays(arrays, schema=SCHEMAS[table])
    return chunk


def _without_round_off(values: Any) -> Any:
    """Nine decimal places: far finer than any input, and it turns 1e-15 and −0 into 0."""
    return np.round(values, 9) + 0.0
