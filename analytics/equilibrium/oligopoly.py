"""Conjectured supply on a network, with reserve, ramps and rights (Bautista Alderete 2005, ch. 3).

A firm believes that its net position ``n`` (output, plus rights, less contracts) lowers prices by
``H n``. ``H`` is symmetric, so every firm's first-order conditions are those of one program:
maximise welfare less ``Σ nᵀHn / 2``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.arrays import MW_TOLERANCE, NONE, Bools, Floats, Ints
from analytics.equilibrium import NoEquilibriumError
from analytics.equilibrium.beliefs import Beliefs
from analytics.market.clearing import Clearing
from analytics.market.embedded import Embedded
from analytics.market.problem import DispatchProblem, Form
from analytics.market.sced import formulate
from analytics.market.snapshot import Snapshot
from analytics.network.grid import Limit
from analytics.optimize.model import Model, summing
from analytics.optimize.problem import Optimum
from analytics.optimize.program import Matrix

#: Bisecting for the segment of demand can take some tens of rounds.
MAX_ROUNDS = 150
_LIMITS_A_ROUND = 100


@dataclass(frozen=True)
class Conjectures:
    """By owner."""

    strategic: Bools  # in energy
    rival_response: Floats  # B: the MW that rivals add at each bus with demand. 0 is Cournot
    transmission_slope: Floats  # A: the rise in the price of transmission to a bus, per MW
    reserve_slope: Floats  # |C|: the fall in the price of reserve, per MW
    minds_hedges: bool = True


@dataclass(frozen=True)
class Operation:
    """By unit, with ``inf`` for no limit."""

    reserve_cost: Floats
    reserve_limit_mw: Floats
    ramp_mw_per_h: Floats
    energy_limit_mwh: Floats
    reserve_share: float = 0  # of demand


@dataclass(frozen=True)
class Period:
    clearing: Clearing
    markup: Floats  # by unit: what its owner expects to lose elsewhere on one more MW
    reserve_mw: Floats
    reserve_price: float = 0


def oligopoly(
    snapshots: Sequence[Snapshot],
    hours: Floats,
    conjectures: Conjectures,
    operation: Operation,
    tick: Callable[[], None] = lambda: None,
) -> list[Period]:
    """Each snapshot's offers are taken as costs.

    Iterated outside the program are the limits that matter, the reserve required, the options that
    are in the money, and the segments of demand that the prices are on.
    """
    guesses = [
        _Guess(
            formulate(each, Form(sparse_grid=True)),
            limits=[],
            reserve_mw=0,
            hedge_mw=_hedges(each, conjectures, np.zeros(each.n_buses)),
            beliefs=Beliefs(each),
        )
        for each in snapshots
    ]
    for _ in range(MAX_ROUNDS):
        tick()
        model = Model()
        parts = [
            _Part(model, *each, conjectures, operation)
            for each in zip(snapshots, hours / hours.mean(), guesses, strict=True)
        ]
        _join_periods(model, np.array([part.output for part in parts]), snapshots, hours, operation)
        found = model.solve()
        periods = [part.period(found) for part in parts]
        revised = [
            guess.revise(period, conjectures, operation)
            for guess, period in zip(guesses, periods, strict=True)
        ]
        if not any(revised):
            return periods
    raise NoEquilibriumError(
        "the reserve, the options in the money or the slope of demand had not settled after "
        f"{MAX_ROUNDS} rounds"
    )


@dataclass
class _Guess:
    problem: DispatchProblem
    limits: list[Limit]
    reserve_mw: float
    hedge_mw: Floats  # owners × buses
    beliefs: Beliefs

    def revise(self, period: Period, conjectures: Conjectures, operation: Operation) -> bool:
        """Whether the result contradicts the guess that led to it."""
        clearing = period.clearing
        new = clearing.problem.reached(clearing.values, set(self.limits), _LIMITS_A_ROUND)
        reserve_mw = operation.reserve_share * max(clearing.demand_mw.sum(), 0)
        hedge_mw = _hedges(clearing.snapshot, conjectures, clearing.lmp.round(5))
        reserve_moved = abs(reserve_mw - self.reserve_mw) > MW_TOLERANCE * max(1, reserve_mw / 1000)
        options_moved = (hedge_mw != self.hedge_mw).any()
        self.limits += new
        self.reserve_mw = reserve_mw
        self.hedge_mw = hedge_mw
        if new or self.beliefs.revise(clearing.lmp, period.markup):
            return True
        return bool(reserve_moved or options_moved)


def _hedges(snapshot: Snapshot, conjectures: Conjectures, lmp: Floats) -> Floats:
    hedge_mw = np.zeros((len(conjectures.strategic), len(lmp)))
    for owner in np.flatnonzero(conjectures.strategic & conjectures.minds_hedges).tolist():
        hedge_mw[owner] = snapshot.hedges.of_owner(owner).position_mw(lmp)
    return hedge_mw


class _Part:
    """One period: the dispatch problem, with what firms believe and the reserve that they hold."""

    def __init__(
        self,
        model: Model,
        snapshot: Snapshot,
        weight: float,
        guess: _Guess,
        conjectures: Conjectures,
        operation: Operation,
    ) -> None:
        self._model = model
        self._snapshot = snapshot
        self._weight = weight
        self._market = market = Embedded(model, guess.problem, weight)
        market.add_limits(guess.limits, list(map(market.problem.grid.rating_mw, guess.limits)))
        # Without variables of their own, each block of an offer would repeat its unit's terms in
        # the ramps and beliefs, and the solver's factors would be several times as dense.
        units = market.variables[market.problem["units"]]
        self.output = model.variables(len(units))
        model.equal([(1, self.output), (-1, units)])
        strategic = np.flatnonzero(conjectures.strategic).tolist()
        self._beliefs = [self._add_belief(firm, guess, conjectures) for firm in strategic]
        self._add_reserve(guess.reserve_mw, conjectures, operation)

    def _add_belief(
        self, firm: int, guess: _Guess, conjectures: Conjectures
    ) -> tuple[Ints, Matrix, Ints]:
        """The cost ``|F n|² / 2`` of one firm, through variables for its exposure ``F n``."""
        own = np.flatnonzero(self._snapshot.fleet.owner == firm)
        factor = guess.beliefs.factor(
            conjectures.rival_response[firm], conjectures.transmission_slope[firm]
        )
        by_output = (factor @ self._market.problem.settlement.matrix[:, own]).tocsr()
        moved = np.flatnonzero(np.diff(by_output.indptr))
        exposure = self._model.variables(len(moved), slope=self._weight)
        terms = [(1, exposure), (-by_output[moved], self.output[own])]
        self._model.equal(terms, factor[moved] @ guess.hedge_mw[firm])
        return own, by_output[moved], exposure

    def _add_reserve(
        self, required_mw: float, conjectures: Conjectures, operation: Operation
    ) -> None:
        """Spinning reserve, which shares each unit's capacity, and is short only at the cap."""
        model, snapshot, weight = self._model, self._snapshot, self._weight
        units = snapshot.units
        most = np.minimum(operation.reserve_limit_mw, units.max_mw - units.min_mw)
        cost = weight * operation.reserve_cost
        self._reserve = model.variables(len(units), 0, most if required_mw > 0 else 0, cost)
        self._required = NONE
        if required_mw > 0:
            held = model.variables(
                len(conjectures.strategic), slope=weight * conjectures.reserve_slope
            )
            model.equal([(summing(snapshot.fleet.owner, len(held)), self._reserve), (-1, held)])
            able = most > 0
            model.between(
                [(1, self.output[able]), (1, self._reserve[able])], upper=units.max_mw[able]
            )
            short = model.variables(1, 0, cost=weight * snapshot.price_cap)
            self._required = model.equal([(np.ones((1, len(held))), held), (1, short)], required_mw)

    def period(self, found: Optimum) -> Period:
        values = found.values.round(8) + 0.0
        markup = np.zeros(len(self.output))
        for own, by_output, exposure in self._beliefs:
            markup[own] = values[exposure] @ by_output
        clearing = Clearing.of(self._snapshot, self._market.solved(found))
        reserve_price = float(found.y[self._required].sum() / self._weight)
        return Period(clearing, markup, values[self._reserve], reserve_price)


def _join_periods(
    model: Model, output: Ints, snapshots: Sequence[Snapshot], hours: Floats, operation: Operation
) -> None:
    """``output`` is periods × units. No ramp holds where an outage or a derating outruns it."""
    low = np.array([each.units.min_mw for each in snapshots])
    high = np.array([each.units.max_mw for each in snapshots])
    ramp_mw = np.outer(hours[:-1], operation.ramp_mw_per_h)
    runs = (low != 0) | (high != 0)
    forced_move = np.maximum(low[1:] - high[:-1], low[:-1] - high[1:])
    ramped = np.isfinite(ramp_mw) & runs[1:] & runs[:-1] & (forced_move <= ramp_mw)
    change = [(1, output[1:][ramped]), (-1, output[:-1][ramped])]
    model.between(change, -ramp_mw[ramped], ramp_mw[ramped])
    for unit in np.flatnonzero(np.isfinite(operation.energy_limit_mwh)):
        model.between([(hours[None], output[:, unit])], upper=operation.energy_limit_mwh[unit])
