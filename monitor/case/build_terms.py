"""Turn the tables of the dispatch problem's optional terms into those terms."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from analytics.arrays import Floats, filled, sum_by
from analytics.market.snapshot import Snapshot, Term
from analytics.market.terms.generic import GenericConstraints
from analytics.market.terms.nodes import Nodes
from analytics.market.terms.ramping import Ramps
from analytics.market.terms.settlement import Settlement
from monitor.case.build_fcas import trapeziums_of
from monitor.case.build_grid import factors, index
from monitor.case.build_losses import losses_of
from monitor.case.build_reserves import reserves_of
from monitor.case.build_sharing import sharing_of
from monitor.case.case import Tables
from monitor.case.names import Names
from monitor.case.table import Rows
from monitor.case.term_tables import DISPATCH_TERMS


def with_terms(snapshot: Snapshot, tables: Tables, names: Names) -> Snapshot:
    """Each step adds its term if the interval has rows for it. Their order is the terms'."""
    snapshot = _with_ramps(_nodes(snapshot, tables, names), tables["unit_ramps"])
    for build in (_settlement, losses_of, reserves_of, sharing_of, trapeziums_of):
        if term := build(snapshot, tables, names):
            snapshot = _with(snapshot, term)
    return _generic_constraints(snapshot, tables, names)


def _with(snapshot: Snapshot, term: Term) -> Snapshot:
    return replace(snapshot, terms=(*snapshot.terms, term))


def _by_unit(rows: Rows, column: str, count: int, default: float) -> Floats:
    values = np.full(count, default, float)
    values[rows["unit"]] = filled(rows[column], default)
    return values


def _with_ramps(snapshot: Snapshot, rows: Rows) -> Snapshot:
    if not len(rows):
        return snapshot
    count = len(snapshot.units)
    ramps = Ramps(
        _by_unit(rows, "initial_mw", count, 0),
        _by_unit(rows, "up_mw_per_min", count, np.inf),
        _by_unit(rows, "down_mw_per_min", count, np.inf),
        np.maximum(_by_unit(rows, "minutes", count, 1), 1e-9),  # since 0 × ∞ is not 0
    )
    return replace(snapshot, units=replace(snapshot.units, ramps=ramps))


def _settlement(snapshot: Snapshot, tables: Tables, names: Names) -> Settlement | None:
    rows, count = tables["unit_settlement"], len(snapshot.units)
    if not len(rows):
        return None
    node = np.full(count, -1)
    node[rows["unit"]] = rows["node"]
    return Settlement(_by_unit(rows, "loss_factor", count, 1), node)


def _nodes(snapshot: Snapshot, tables: Tables, names: Names) -> Snapshot:
    if not names.count("node"):
        return snapshot
    rows = tables["node_buses"][tables["node_buses"]["weight"] > 0]
    node = index(rows, "node")
    shares = rows["weight"] / sum_by(node, rows["weight"], names.count("node"))[node]
    shape = names.count("node"), snapshot.n_buses
    of_resource = np.full(len(snapshot.resources), -1)
    of_resource[tables["unit_nodes"]["unit"]] = tables["unit_nodes"]["node"]
    of_resource[len(snapshot.units) + tables["bid_nodes"]["bid"]] = tables["bid_nodes"]["node"]
    nodes = Nodes(sparse.csr_array((shares, (node, index(rows, "bus"))), shape), of_resource)
    return _with(_at_main_buses(snapshot, nodes), nodes)


def _at_main_buses(snapshot: Snapshot, nodes: Nodes) -> Snapshot:
    """A resource at a node is listed, drawn and hedged at the bus with the most weight."""
    has_buses = np.append(np.diff(nodes.weights.indptr) > 0, False)  # the last is for no node
    main_bus = np.append(nodes.weights.argmax(axis=1), 0)
    bus = np.where(has_buses[nodes.node], main_bus[nodes.node], snapshot.resources.bus)
    of_units, of_bids = np.split(bus, [len(snapshot.units)])
    units = replace(snapshot.units, bus=of_units)
    return replace(snapshot, units=units, bids=replace(snapshot.bids, bus=of_bids))


def _generic_constraints(snapshot: Snapshot, tables: Tables, names: Names) -> Snapshot:
    numbers = np.unique(np.concatenate([index(tables[t], "constraint") for t in DISPATCH_TERMS]))
    if not len(numbers):
        return snapshot

    def terms(kind: str) -> sparse.csr_array:
        shape = names.count("constraint"), names.count(kind)
        return factors(tables[f"constraint_{kind}s"], kind, shape)

    # A bid's variable is its supply, which is minus what it buys.
    on_energy = sparse.hstack([terms("unit"), -terms("bid")], format="csr")
    grid = snapshot.grid
    elements = grid.network.n_branches + numbers
    term = GenericConstraints(
        elements, grid.limit_mw[:, elements], {"energy": on_energy, "links": terms("link")}
    )
    limit_mw = grid.limit_mw.copy()
    limit_mw[:, elements] = np.inf
    return _with(replace(snapshot, grid=replace(grid, limit_mw=limit_mw)), term)
