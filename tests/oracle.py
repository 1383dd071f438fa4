"""An independent DC optimal power flow: bus angles, every limit hard, solved by SciPy's LP.

It shares no code with the product. It takes one interval's tables, with step offers.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog


def solve(tables, without=None, least_shed=False, outages=()):
    """The least cost (or shed load) and the bus prices. ``outages`` lists sets of branches whose
    loss must leave every flow within its emergency limit."""
    buses = pd.Index(tables["buses"]["bus"])
    branches, units = tables["branches"], tables["units"].set_index("unit")
    links = tables.get("links", pd.DataFrame(columns=["from_bus", "to_bus", "min_mw", "max_mw"]))
    load = tables["loads"].groupby("bus")["mw"].sum().reindex(buses, fill_value=0).to_numpy(float)

    def at(names):
        count = len(names)
        return sparse.csr_array(
            (np.ones(count), (buses.get_indexer(names), range(count))), (len(buses), count)
        )

    def column(table, name, default):
        return table[name].fillna(default) if name in table else pd.Series(default, table.index)

    offers = tables["offers"].sort_values(["unit", "mw", "price"])
    offers = offers[offers["unit"].map(units["owner"]) != without]
    top = np.minimum(offers["mw"], offers["unit"].map(column(units, "max_mw", np.inf)))
    width = top - top.groupby(offers["unit"]).shift(fill_value=0)
    supply = sparse.hstack(
        [
            at(offers["unit"].map(units["bus"])),
            at(links["to_bus"]) - at(links["from_bus"]),
            at(buses),
        ]
    )
    bounds = [(0, w) for w in width] + list(zip(links["min_mw"], links["max_mw"], strict=True))
    bounds += [(min(mw, 0), max(mw, 0)) if least_shed else (0, 0) for mw in load]
    cost = np.concatenate(
        [offers["price"] * (not least_shed), np.zeros(len(links)), (load > 0) * least_shed]
    )

    incidence = at(branches["from_bus"]) - at(branches["to_bus"])
    limit = column(branches, "limit_mw", np.inf)
    balances, rows, limits, rhs = [], [], [], []
    for lost in [(), *outages]:
        on = (column(branches, "in_service", 1) > 0) & ~branches["branch"].isin(lost)
        susceptance = (on / branches["reactance"] / column(branches, "tap", 1)).to_numpy(float)
        flow = sparse.diags_array(susceptance) @ incidence.T
        forced = -susceptance * np.radians(column(branches, "shift_deg", 0).to_numpy(float)) * 100
        sides = [sparse.eye_array(len(branches)), -sparse.eye_array(len(branches))]
        names = ["emergency_limit_mw"] * 2 if lost else ["limit_mw", "reverse_limit_mw"]
        ratings = [column(branches, name, np.nan).fillna(limit) for name in names]
        if "constraint_branches" in tables and not lost:
            weights = tables["constraint_branches"].pivot(
                index="constraint", columns="branch", values="factor"
            )
            sides.append(
                sparse.csr_array(weights.reindex(columns=branches["branch"]).fillna(0).to_numpy())
            )
            ratings.append(tables["constraints"].set_index("constraint")["limit_mw"][weights.index])
        sides, ratings = sparse.vstack(sides).tocsr(), np.concatenate(ratings)
        sides, ratings = sides[np.isfinite(ratings)], ratings[np.isfinite(ratings)]
        balances.append(-incidence @ flow)
        rhs.append(load + incidence @ forced)
        rows.append(sides @ flow)
        limits.append(ratings - sides @ forced)

    rows = sparse.block_diag(rows)
    result = linprog(
        np.append(cost, np.zeros(rows.shape[1])),
        sparse.hstack([sparse.csr_array((rows.shape[0], len(cost))), rows]),
        np.concatenate(limits),
        sparse.hstack([sparse.vstack([supply] * len(balances)), sparse.block_diag(balances)]),
        np.concatenate(rhs),
        bounds + [(-1e4, 1e4)] * rows.shape[1],
    )
    assert result.success, result.message
    return result.fun, pd.Series(result.eqlin.marginals.reshape(-1, len(buses)).sum(axis=0), buses)
