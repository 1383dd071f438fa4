"""An operator's own result, in the form of a clearing, so that the same screens can read it.

The operator gives outputs, shadow prices and perhaps units' prices. They are taken as part of a
solution of our own dispatch problem, and the rest of that solution is inferred: the energy prices
from the units', and bids, DC lines and shed load from prices and balance.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, filled, ratio, sum_by
from analytics.market.clearing import Binding, Clearing, clear, reached_by_an_offer
from analytics.market.problem import DispatchProblem
from analytics.market.sced import formulate
from analytics.market.snapshot import Resources, Snapshot
from analytics.market.solved import Solved, WarmStart
from analytics.market.terms.generic import GenericConstraints
from analytics.market.terms.nodes import Nodes
from analytics.market.terms.settlement import Settlement
from analytics.network.grid import Limit
from analytics.optimize.blocks import Blocks
from analytics.optimize.lazy import Rules
from analytics.optimize.problem import Optimum, Rows
from analytics.optimize.program import Program, Solution
from analytics.optimize.solve import solve
from analytics.optimize.ties import share_pro_rata

#: Losses may set two prices this share apart with no limit between them.
_LOSSES = 0.1
#: Prices are published to the cent, so a bid this near its price may have set it.
_HALF_A_CENT = 0.006
#: In fitting the MW that were not published, what a MW of error costs: in an island's balance, in
#: a binding limit, and in going against the price.
_BALANCE_WEIGHT, _LIMIT_WEIGHT, _PRICE_WEIGHT = 1e4, 1e2, 1e-2


@dataclass(frozen=True)
class Published:
    unit_mw: Floats
    unit_lmp: Floats  # nan where none was given
    #: A direction of 0 means that the operator did not say which way the element binds.
    shadow_prices: dict[Limit, float]


@dataclass(frozen=True)
class Observed(Clearing):
    given_lmp: Floats = field(kw_only=True)  # by unit
    implied_lmp: Floats = field(kw_only=True)  # by bus, from the shadow prices alone

    @cached_property
    def unit_lmp(self) -> Floats:
        inferred = self.problem.settlement.by_variable(self.lmp)
        return np.where(np.isnan(self.given_lmp), inferred, self.given_lmp)

    @cached_property
    def resource_price(self) -> Floats:
        price = super().resource_price
        correction = self.given_lmp - self.problem.settlement.by_variable(self.lmp)
        return price + np.append(filled(correction), np.zeros(len(self.snapshot.bids)))

    @cached_property
    def snapped_mw(self) -> Floats:
        bids = self.resource_mw[len(self.unit_mw) :]
        return np.append(_snapped(self.snapshot, self.unit_mw), bids)

    @cached_property
    def _balanced_mw(self) -> Floats:
        """The net injections, with what losses leave over spread evenly."""
        return self.problem.grid.network.distribute_slack(self.injection_mw)

    @cached_property
    def flows(self) -> Floats:
        flows = self.problem.flows(self.values, self._balanced_mw)
        return flows if self.snapshot.has_demand else np.full(len(flows), np.nan)

    @cached_property
    def priced_limits(self) -> tuple[Binding, ...]:
        rows, found = self.optimum.rows, []
        prices = self.optimum.shadow_prices.tolist()
        for limit, price, penalty in zip(rows.limits, prices, rows.penalty.tolist(), strict=True):
            limit_mw = self.problem.grid.rating_mw(limit)
            flow_mw = self.flow_mw(limit) if self.snapshot.has_demand else limit_mw
            flow_mw = flow_mw if np.isfinite(flow_mw) else np.nan
            found.append(
                Binding(limit, flow_mw, limit_mw, price, price >= penalty - PRICE_TOLERANCE)
            )
        return tuple(found)

    @property
    def violated_limits(self) -> list[Limit]:
        return [binding.limit for binding in self.priced_limits if binding.violated]

    @property
    def congestion_rent(self) -> float:
        """From the shadow prices and the links, since loads may be missing or hold losses."""
        spreads = self.problem.injection.by_variable(self.lmp)[self.problem["links"]]
        rent = float(np.nansum(self.link_mw * spreads))
        for binding in self.binding:
            offset_mw = self.problem.grid.row(binding.limit).offset_mw
            earning_mw = binding.flow_mw - self.own_terms_mw(binding.limit) - offset_mw
            rent += binding.shadow_price * earning_mw
        return rent

    def reclear(
        self,
        units: Resources | None = None,
        start: WarmStart | None = None,
        rules: Rules | None = None,
    ) -> Clearing:
        """Our own clearing, with every term."""
        snapshot = self.snapshot if units is None else replace(self.snapshot, units=units)
        return clear(snapshot, start or self.warm_start, rules).with_shortage()

    @cached_property
    def warm_start(self) -> WarmStart:
        shadow_prices = {binding.limit: binding.shadow_price for binding in self.binding}
        return WarmStart(shadow_prices, filled(self.implied_lmp))


def observed(snapshot: Snapshot, published: Published) -> Observed:
    """Flows, and so the direction of a binding branch, come from a first pass without them."""
    # Losses and reserves are not published, so the inference does without them.
    terms = tuple(
        t for t in snapshot.terms if isinstance(t, Nodes | Settlement | GenericConstraints)
    )
    problem = formulate(replace(snapshot, terms=terms))
    known = {limit: price for limit, price in published.shadow_prices.items() if limit.direction}
    unknown = [limit for limit in published.shadow_prices if not limit.direction]
    if unknown:
        rough = _complete(snapshot, problem, replace(published, shadow_prices=known))
        for limit, directed in zip(unknown, _directed(rough, unknown, published), strict=True):
            known[directed] = published.shadow_prices[limit]
    return _complete(snapshot, problem, replace(published, shadow_prices=known))


def _directed(rough: Observed, limits: list[Limit], published: Published) -> list[Limit]:
    """A line binds the way that it flows. The units' prices say more surely, where they can."""
    snapshot, grid = rough.snapshot, rough.problem.grid
    forward = [limit._replace(direction=1) for limit in limits]
    signs = np.sign([rough.flow_mw(limit) for limit in forward])
    priced = np.isfinite(published.unit_lmp)
    island = grid.network.island[snapshot.units.bus[priced]]
    columns = [-rough.problem.settlement.by_variable(grid.row(k).factors)[priced] for k in forward]
    design = np.array([*columns, *(island == number for number in np.unique(island))], float).T
    if priced.any() and np.linalg.matrix_rank(design, tol=1e-3) == design.shape[1]:
        unexplained = published.unit_lmp - rough.problem.settlement.by_variable(rough.implied_lmp)
        fitted = np.linalg.lstsq(design, unexplained[priced])[0][: len(limits)]
        given = np.array([published.shadow_prices[limit] for limit in limits])
        signs = np.where(np.abs(np.abs(fitted) - given) < given / 10, np.sign(fitted), signs)
    return [
        limit._replace(direction=1 if sign >= 0 else -1)
        for limit, sign in zip(limits, signs, strict=True)
    ]


def _complete(snapshot: Snapshot, problem: DispatchProblem, published: Published) -> Observed:
    limits = tuple(sorted(published.shadow_prices))
    rows, on_injection = problem.rows(limits), problem.on_injection(limits)
    y = np.zeros(len(rows.rhs))
    y[rows.n_equalities :] = [published.shadow_prices[limit] for limit in limits]
    energy = _energy_prices(snapshot, problem, published, y @ on_injection, y @ rows.matrix)
    by_bus = energy[snapshot.grid.network.island]
    implied = np.where(reached_by_an_offer(snapshot, problem), by_bus + y @ on_injection, np.nan)
    y[problem.balances] = filled(by_bus)[on_injection[problem.balances].argmax(axis=1)]
    lmp = _with_given_prices(implied, problem, published.unit_lmp)

    blocks = problem.blocks()
    bus_prices = np.where(np.isnan(lmp), snapshot.price_cap, lmp) - y @ on_injection
    prices = y @ rows.matrix + problem.injection.by_variable(bus_prices)
    is_unit = blocks.variable < len(snapshot.units)
    values = np.zeros(problem.n_variables)
    values[: len(snapshot.units)] = published.unit_mw
    others = blocks.take(~is_unit)
    x = np.zeros(len(blocks) + 2 * len(limits))
    x[np.flatnonzero(is_unit)] = snapshot.units.curves.used_mw(published.unit_mw)
    x[np.flatnonzero(~is_unit)] = inferred = _infer(
        _Known(snapshot, problem, rows, y, lmp, prices, values), others
    )
    return Observed(
        snapshot,
        Solved.of(problem, Optimum(blocks, rows, Solution(x, y))),
        values + others.totals(inferred, len(values)),
        lmp,
        given_lmp=published.unit_lmp,
        implied_lmp=implied,
    )


def _with_given_prices(implied: Floats, problem: DispatchProblem, unit_lmp: Floats) -> Floats:
    """A bus takes the mean of the prices given for the units that are paid its price alone."""
    paid = problem.settlement
    alone = np.bincount(paid.variable)[paid.variable] == 1
    given = paid.take(alone & np.isfinite(unit_lmp[paid.variable]))
    count = np.bincount(given.bus, minlength=len(implied))
    total = sum_by(given.bus, unit_lmp[given.variable] / given.share, len(implied))
    return np.where(count > 0, ratio(total, count), implied)


def _snapped(snapshot: Snapshot, mw: Floats) -> Floats:
    """Outputs moved onto any limit or step that only rounding keeps them from."""
    units = snapshot.units
    curves = units.offered
    places = next((p for p in range(6) if np.abs(mw.round(p) - mw).max(initial=0) < 1e-9), 6)
    mw = mw.clip(units.min_mw, units.max_mw)
    for edge in (curves.start_mw, curves.end_mw):
        near = np.abs(mw[curves.resource] - edge) < 0.5 * 10.0**-places + 1e-9
        mw[curves.resource[near]] = edge[near]
    return mw


def _energy_prices(
    snapshot: Snapshot,
    problem: DispatchProblem,
    published: Published,
    congestion: Floats,
    own_congestion: Floats,
) -> Floats:
    """Each island's price before congestion: the median that its units' prices imply.

    With no prices given, units part of the way along an offer stand in for them. With none of
    those either, it is that of an island that a link joins it to, or else the last offer accepted.
    The shadow prices add ``congestion`` by bus, and ``own_congestion`` by variable.
    """
    units, links, network = snapshot.units, snapshot.links, snapshot.grid.network
    curves = units.offered
    mw = _snapped(snapshot, published.unit_mw)
    along = mw[curves.resource]
    inside = (along > curves.start_mw + MW_TOLERANCE) & (along < curves.end_mw - MW_TOLERANCE)
    marginal = np.bincount(curves.resource[inside], minlength=len(units)) > 0
    scale = problem.at_resources(np.ones(problem.n_variables))[: len(units)]
    offered = units.curves.marginal_price(mw) / scale - own_congestion[: len(units)]
    given = (published.unit_lmp - problem.settlement.by_variable(congestion)) / scale
    island = network.island[units.bus]
    energy = np.full(network.n_islands, np.nan)

    def fill(which: Bools, values: Floats, pick: Callable[[Floats], np.floating]) -> None:
        for number in np.unique(island[which & np.isnan(energy[island])]):
            energy[number] = pick(values[which & (island == number)])

    def spread_over_links() -> None:
        both_ways = [(links.from_bus, links.to_bus), (links.to_bus, links.from_bus)]
        for near, far in both_ways * len(links):
            level = energy[network.island[near]] + congestion[near] - congestion[far]
            unknown = np.isnan(energy[network.island[far]]) & np.isfinite(level)
            energy[network.island[far[unknown]]] = level[unknown]

    fill(np.isfinite(given), given, np.median)
    fill(marginal, offered, np.median)
    spread_over_links()
    fill(units.online & (mw > units.min_mw + MW_TOLERANCE), offered, np.max)
    fill(units.online, offered, np.min)
    spread_over_links()
    return energy


@dataclass(frozen=True)
class _Known:
    snapshot: Snapshot
    problem: DispatchProblem
    rows: Rows
    y: Floats  # by row
    lmp: Floats
    prices: Floats  # by variable
    values: Floats  # by variable: the units' outputs, and zero for the rest


def _infer(known: _Known, blocks: Blocks) -> Floats:
    """The MW of some ``blocks`` that were not published.

    Bids and shed load follow their prices. Those at the margin, and every DC line, then take the
    MW that best balance each island and put each binding constraint at its limit.
    """
    cap = known.snapshot.price_cap
    gain = known.prices[blocks.variable] - blocks.price
    at_bound = np.where(gain > 0, blocks.upper, blocks.lower)
    mw = np.divide(gain, blocks.slope, at_bound, where=blocks.slope > 0)
    mw = mw.clip(blocks.lower, blocks.upper)
    is_link = np.isin(blocks.variable, known.problem["links"])
    if not known.snapshot.has_demand:
        # Nothing can be balanced. A line whose ends' prices are level is taken to have room.
        mw[~is_link & (np.abs(blocks.price) >= cap)] = 0
        arriving = np.abs(filled(known.lmp, cap))[known.snapshot.links.to_bus]
        level = np.flatnonzero(is_link)[np.abs(gain[is_link]) <= _LOSSES * arriving]
        mw[level] = (blocks.lower[level] + blocks.upper[level]) / 2
        return mw
    marginal = (blocks.slope == 0) & (np.abs(gain) < _HALF_A_CENT)
    # Real prices pass the cap by a little, or many times over in a meshed pocket; only balance
    # can say that load was shed.
    may_shed = (gain > 0) & (blocks.price == cap)
    free = is_link | marginal | may_shed
    if free.any():
        held = known.values + blocks.totals(np.where(free, 0, mw), len(known.values))
        mw[free] = _best_fit(known, blocks.take(free), gain[free], held)
    return mw


def _best_fit(known: _Known, blocks: Blocks, gain: Floats, held: Floats) -> Floats:
    """The MW with the least weighted error in the rows that must hold exactly."""
    rows = known.rows
    count = rows.n_equalities
    within_penalty = known.y[count:] < rows.penalty - PRICE_TOLERANCE
    exact = np.append(np.ones(count, bool), within_penalty) & np.isfinite(rows.rhs)
    matrix = rows.matrix[exact]
    weight = np.where(np.arange(len(matrix)) < count, _BALANCE_WEIGHT, _LIMIT_WEIGHT)
    error = np.eye(len(matrix))
    zeros = np.zeros(2 * len(matrix))
    program = Program(
        np.hstack([matrix[:, blocks.variable], error, -error]),
        rhs=rows.rhs[exact] - matrix @ held,
        cost=np.concatenate([-np.sign(gain.round(2)) * _PRICE_WEIGHT, weight, weight]),
        slope=np.zeros(len(blocks) + len(zeros)),
        lower=np.append(blocks.lower, zeros),
        upper=np.append(blocks.upper, zeros + np.inf),
    )
    return share_pro_rata(program, solve(program)).x[: len(blocks)]
