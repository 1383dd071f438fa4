"""Least-cost use of blocks of power on a grid, adding limits only as they are reached."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from analytics.arrays import Floats, Ints, sum_by
from analytics.market.grid import Grid, Limit, Row
from analytics.market.program import Program, Solution, SolverError
from analytics.market.solvers import solve
from analytics.market.ties import least_prices, share_pro_rata

NOWHERE = -1
#: Each limit in play is a dense row. Real markets reach tens; past this a solve takes minutes.
MOST_LIMITS = 600
_LIMITS_A_ROUND = 25


@dataclass(frozen=True)
class Blocks:
    """Each injects ``lower`` to ``upper`` MW at ``bus`` for a marginal ``price + slope × MW``.

    A block that moves power, such as a DC link, takes it from ``source``.
    """

    bus: Ints
    lower: Floats
    upper: Floats
    price: Floats
    slope: Floats
    source: Ints

    @classmethod
    def flat(cls, bus: Ints, lower: Floats, upper: Floats, price: float) -> "Blocks":
        size = len(bus)
        return cls(bus, lower, upper, np.full(size, price), np.zeros(size), np.full(size, NOWHERE))

    @classmethod
    def join(cls, *parts: "Blocks") -> "Blocks":
        return cls(
            *(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls))
        )

    @cached_property
    def moves(self) -> Ints:
        return np.flatnonzero(self.source != NOWHERE)

    def injection(self, mw: Floats, n_buses: int) -> Floats:
        taken = sum_by(self.source[self.moves], mw[self.moves], n_buses)
        return sum_by(self.bus, mw, n_buses) - taken

    def paid(self, by_bus: Floats) -> Floats:
        """Values by bus (in the last axis) as each block feels them: its bus less its source."""
        felt = by_bus.take(self.bus, axis=-1)
        if len(self.moves):
            felt[..., self.moves] -= by_bus[..., self.source[self.moves]]
        return felt


@dataclass(frozen=True)
class WarmStart:
    """Hints from a similar market. They change the time that a dispatch takes, not its result."""

    limits: tuple[Limit, ...] = ()
    prices: Floats | None = None


@dataclass(frozen=True)
class Rules:
    """How a dispatch treats limits and ties."""

    only: frozenset[Limit] | None = None  # enforce these limits and no others
    penalty: float | None = None  # in place of each limit's own
    break_ties: bool = True
    floor_price: float = 0  # where a price could be any of a range, the nearest to this is taken


@dataclass(frozen=True)
class Dispatch:
    mw: Floats  # by block
    prices: Floats  # by bus
    injection_mw: Floats  # by bus, net of load
    flows: Floats  # by element
    rows: tuple[Row, ...]  # every limit that was watched
    shadow_prices: Floats  # by row
    spare_mw: Floats  # by row; negative where a limit is violated


def dispatch(
    grid: Grid, blocks: Blocks, load_mw: Floats, start: WarmStart, rules: Rules
) -> Dispatch:
    """Serve ``load_mw`` from ``blocks``, which must be able to balance every island."""
    island = grid.network.island
    live = np.flatnonzero(np.bincount(island[np.append(blocks.bus, blocks.source[blocks.moves])]))
    balances = (island == live[:, None]).astype(float)
    first = start.limits if rules.only is None else sorted(rules.only)
    watched = dict.fromkeys(limit for limit in first if np.isfinite(grid.rating_mw(limit)))
    prices, n_blocks = start.prices, len(blocks.bus)
    while True:
        rows = tuple(map(grid.row, watched))
        columns = np.vstack([balances, *(-row.factors for row in rows)])
        program = _program(blocks, load_mw, columns, rows, rules)
        guess = None if prices is None else np.append(blocks.paid(prices), np.zeros(2 * len(rows)))
        solution = solve(program, guess)
        prices = solution.y @ columns
        if rules.break_ties:
            solution = share_pro_rata(program, solution)
        injection = blocks.injection(solution.x[:n_blocks], len(load_mw)) - load_mw
        flows = grid.flows(injection)
        most = max(_LIMITS_A_ROUND, len(watched) // 2)
        new = grid.reached(flows, watched, most) if rules.only is None else []
        if not new:
            break
        watched.update(dict.fromkeys(new))
        if len(watched) > MOST_LIMITS:
            raise SolverError(f"more than {MOST_LIMITS} limits are reached at once")
    if rules.break_ties:
        solution = least_prices(
            program, solution, np.arange(len(columns)) >= len(live), rules.floor_price
        )
    return _result(solution, columns, rows, injection, flows)


def _program(
    blocks: Blocks, load_mw: Floats, columns: Floats, rows: tuple[Row, ...], rules: Rules
) -> Program:
    """Balance each island and keep each flow within its limit, or pay the penalty:

        Σ injection = 0        −flow + violation − spare = −limit

    ``columns`` has a 1 in each bus's island, then minus its shift factors, so that a bus's price
    is its column times the rows' prices.
    """
    count, n_islands = len(rows), len(columns) - len(rows)
    violation = np.eye(len(columns), count, -n_islands)
    headroom = np.array([0.0] * n_islands + [row.limit_mw - row.offset_mw for row in rows])
    penalty = [row.penalty if rules.penalty is None else rules.penalty for row in rows]
    return Program(
        matrix=np.hstack([blocks.paid(columns), violation, -violation]),
        rhs=columns @ load_mw - headroom,
        cost=np.concatenate([blocks.price, penalty, np.zeros(count)]),
        slope=np.append(blocks.slope, np.zeros(2 * count)),
        lower=np.append(blocks.lower, np.zeros(2 * count)),
        upper=np.append(blocks.upper, np.full(2 * count, np.inf)),
    )


def _result(
    solution: Solution, columns: Floats, rows: tuple[Row, ...], injection: Floats, flows: Floats
) -> Dispatch:
    count, x, y = len(rows), solution.x, solution.y
    mw, violation, spare = np.split(x, [len(x) - 2 * count, len(x) - count])
    shadow_prices = y[len(y) - count :]
    return Dispatch(mw, y @ columns, injection, flows, rows, shadow_prices, spare - violation)
