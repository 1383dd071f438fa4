"""The exact residual demand curve: prices as a firm's output moves along a line.

While the active set stays the same, everything in a clearing is linear in that output. So two
clearings a step apart give a whole piece, a ratio test says where it ends, and a third clearing
there confirms it. This is parametric programming, with the solver in place of its pivots.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from analytics.arrays import Floats
from analytics.market.clearing import Clearing
from analytics.network.grid import Limit
from analytics.optimize.sensitivity import marginal_blocks, margins, ratio_test
from analytics.strategy.profit import Firm, Outcome

#: The gap between the two clearings that give a piece its slope. Closer kinks are taken as one.
STEP_MW = 1e-3
Tick = Callable[[], None]


@dataclass(frozen=True)
class ActiveSet:
    """What holds throughout one piece."""

    binding: frozenset[Limit]
    violated: frozenset[Limit]
    #: Each variable that is marginal, and on which of its blocks, counted from 0.
    marginal: frozenset[tuple[int, int]]

    @classmethod
    def of(cls, clearing: Clearing) -> "ActiveSet":
        blocks = clearing.optimum.blocks
        bounded = np.isfinite(blocks.lower) | np.isfinite(blocks.upper)
        inside = np.flatnonzero(marginal_blocks(clearing.optimum) & bounded)
        variable = blocks.variable[inside]
        first_block = np.full(len(clearing.values), len(blocks))
        np.minimum.at(first_block, blocks.variable, np.arange(len(blocks)))
        return cls(
            frozenset(binding.limit for binding in clearing.priced_limits),
            frozenset(clearing.violated_limits),
            frozenset(
                zip(variable.tolist(), (inside - first_block[variable]).tolist(), strict=True)
            ),
        )


@dataclass(frozen=True)
class Piece:
    """From ``start`` to ``end``, the firm's outputs and all prices change in straight lines."""

    start: Outcome
    end: Outcome
    active_set: ActiveSet | None  # None where the line only joins two samples

    def at(self, along: float) -> Outcome:
        """``along`` the piece, from 0 to 1."""
        return self.start.toward(self.end, along)


def trace(firm: Firm, path: list[Floats], tick: Tick = lambda: None) -> list[Piece]:
    """The pieces along straight legs between the outputs in ``path``.

    ``tick`` is called at each clearing.
    """
    tracer = _Tracer(firm, tick)
    return [piece for leg in pairwise(path) for piece in tracer.pieces(*leg)]


def scaled_path(firm: Firm) -> list[Floats]:
    """From the least output to the most, through the cleared one, the units moving together."""
    low, high = firm.bounds
    return [low, high] if len(firm.units) == 1 else [low, firm.cleared_mw, high]


class _Tracer:
    def __init__(self, firm: Firm, tick: Tick) -> None:
        self._firm = replace(firm, base=firm.base.with_shortage())  # whose margins are kinks too
        self._tick = tick
        self._start = firm.base.warm_start
        self._limits: dict[Limit, None] = {}  # every one that has bound so far, in order

    def pieces(self, origin: Floats, goal: Floats) -> Iterator[Piece]:
        """A place on the leg is its distance from ``origin``, in MW summed over the units."""
        length = float(np.abs(goal - origin).sum())

        def mw(at: float) -> Floats:
            return origin + (goal - origin) * at / length

        at = 0.0
        while at < length - 3 * STEP_MW:
            first = self._clear(mw(at + STEP_MW))
            second = self._clear(mw(at + 2 * STEP_MW))
            active_set = ActiveSet.of(first)
            if active_set != ActiveSet.of(second):
                at += STEP_MW
                continue
            end = length
            last, last_at = second, at + 2 * STEP_MW  # the furthest clearing known to be on it
            while True:
                steps = ratio_test(self._margins(first), self._margins(second))
                end = min(end, at + STEP_MW * (1 + steps))
                if end - STEP_MW <= last_at:
                    end = max(end, last_at)
                    break
                known = len(self._limits)
                probe = self._clear(mw(end - STEP_MW))
                if ActiveSet.of(probe) == active_set:
                    last, last_at = probe, end - STEP_MW
                    break
                if len(self._limits) == known:  # no new limit explains it, so take less at once
                    end = (at + end) / 2
            near, far = self._firm.outcome(first), self._firm.outcome(last)
            span = last_at - at - STEP_MW
            start = near.toward(far, -STEP_MW / span)._replace(mw=mw(at))
            finish = near.toward(far, (end - at - STEP_MW) / span)._replace(mw=mw(end))
            yield Piece(start, finish, active_set)
            at = end

    def _clear(self, mw: Floats) -> Clearing:
        self._tick()
        clearing = self._firm.cleared_at(mw, self._start)
        self._start = clearing.warm_start
        self._limits |= dict.fromkeys(binding.limit for binding in clearing.priced_limits)
        return clearing

    def _margins(self, clearing: Clearing) -> Floats:
        """Quantities that are linear within a piece, one of which reaches zero where it ends."""
        grid = clearing.problem.grid
        found = {binding.limit: binding.shadow_price for binding in clearing.priced_limits}
        shadow = np.array([found.get(limit, 0) for limit in self._limits])
        room = [grid.rating_mw(limit) - clearing.flow_mw(limit) for limit in self._limits]
        penalty = grid.penalty[[limit.element for limit in self._limits]]
        of_variables = margins(clearing.optimum)[:, : self._firm.base.problem.n_variables]
        return np.concatenate([of_variables.ravel(), room, shadow, penalty - shadow])


def profit_samples(firm: Firm, piece: Piece) -> Floats:
    """Places along a piece, from 0 to 1, that include every corner and peak of its profit.

    Profit has a corner where a cost curve does, where an option starts to pay and where a price
    meets the cap. Between corners it is a parabola.
    """
    costs, hedges = firm.costs, firm.hedges
    hedged = np.concatenate([hedges.contracts.bus, hedges.ftrs.source, hedges.ftrs.sink])

    def corners(outcome: Outcome) -> Floats:
        mw, lmp = outcome.mw, outcome.lmp
        prices = np.append(firm.unit_lmp(lmp), lmp[hedged])
        to_step = mw[costs.resource] - costs.end_mw
        to_cap = np.append(prices - hedges.price_cap, prices + hedges.price_cap)
        return np.concatenate([to_step, hedges.ftrs.spreads(lmp), to_cap])

    before = corners(piece.start)
    after = corners(piece.end)
    crosses = before * after < 0
    edges = np.unique([0, 1, *(before[crosses] / (before - after)[crosses])])
    places = list(edges)
    for left, right in pairwise(edges):
        low, middle, high = (firm.profit(piece.at(at)) for at in (left, (left + right) / 2, right))
        bend = low - 2 * middle + high
        if bend < 0 and abs(peak := (low - high) / (2 * bend)) < 1:
            places.append((left + right) / 2 + peak * (right - left) / 2)
    return np.sort(places)


def best_along(firm: Firm, pieces: list[Piece]) -> Clearing | None:
    """The market at the outputs with the greatest profit on a traced curve.

    Prices may jump at either end of a piece, so the best can be a step short of one.
    """
    tries: list[Floats] = []
    most = -np.inf
    for piece in pieces:
        step = min(STEP_MW / np.abs(piece.end.mw - piece.start.mw).sum(), 0.5)
        for along in profit_samples(firm, piece):
            inside = float(np.clip(along, step, 1 - step))
            profit = firm.profit(piece.at(inside))
            if profit > most:
                most = profit
                tries = [piece.at(place).mw for place in dict.fromkeys([along, inside])]
    return max(map(firm.cleared_at, tries), key=firm.profit_in, default=None)
