"""Repeated bidding at two nodes, where the line's owner may bid too (Minoia, Ernst and Ilic).

At each stage every player takes its best reply to the others' last bids, the lowest among equals.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analytics.arrays import Floats, Ints, ratio

_TIE = 1e-9


@dataclass(frozen=True)
class Stage:
    bids: Floats  # the units, then the line's owner
    mw: Floats
    flow_mw: float  # from node 0 to node 1
    prices: Floats
    rewards: Floats  # the units, then the line's owner


@dataclass(frozen=True)
class Game:
    node: Ints  # by unit: 0 or 1
    cost: Floats
    capacity_mw: Floats
    load_mw: Floats  # by node
    line_mw: float
    owner_bids: bool
    price_cap: float
    bid_step: float

    def flow_range(self) -> tuple[float, float]:
        spare = np.bincount(self.node, self.capacity_mw, 2) - self.load_mw
        return max(-self.line_mw, -self.load_mw[0], -spare[1]), min(
            self.line_mw, self.load_mw[1], spare[0]
        )

    def settle(self, bids: Floats) -> Stage:
        offers, toll = bids[:-1], bids[-1]
        mw, flow = self._dispatch(offers, toll)
        local = np.array(
            [offers[(self.node == node) & (mw > _TIE)].max(initial=-np.inf) for node in (0, 1)]
        )
        if self.owner_bids:
            prices = np.where(
                [flow < -_TIE, flow > _TIE], np.maximum(local, local[::-1] + toll), local
            )
        else:
            cut_off = np.array([flow, -flow]) > self.line_mw - _TIE
            prices = np.where(cut_off, local, local.max())
        return Stage(
            bids,
            mw,
            flow,
            prices,
            np.append((prices[self.node] - self.cost) * mw, toll * abs(flow)),
        )

    def _dispatch(self, offers: Floats, toll: float) -> tuple[Floats, float]:
        """Least cost. Tied units share pro rata to capacity, as far as the line lets them."""
        beside, side = self.node[:, None] == self.node, 1 - 2 * self.node
        cheaper = (beside & (offers[:, None] > offers)) @ self.capacity_mw
        tied = (beside & (offers[:, None] == offers)) @ self.capacity_mw
        starts = cheaper - self.load_mw[self.node]  # the export at which each unit starts

        def shares(flow: float | Floats) -> Floats:
            return ratio(np.multiply.outer(flow, side) - starts, tied, 0).clip(0, 1)

        kinks = np.concatenate([side * starts, side * (starts + tied), [0, -np.inf, np.inf]]).clip(
            *self.flow_range()
        )
        costs = shares(kinks) @ (offers * self.capacity_mw) + toll * np.abs(kinks)
        best = kinks[costs <= costs.min() + _TIE * (1 + abs(costs.min()))]
        low, high = best.min(), best.max()
        if high > low + _TIE:
            middle = shares((low + high) / 2)
            first, second = (
                np.flatnonzero((middle > 0) & (middle < 1) & (self.node == node))[0]
                for node in (0, 1)
            )
            low = np.clip(
                starts[first]
                - (starts[first] + starts[second]) * tied[first] / (tied[first] + tied[second]),
                low,
                high,
            )
        return shares(low) * self.capacity_mw, float(low)

    def best_reply(self, bids: Floats, player: int) -> float:
        least = np.append(self.cost, 0)[player]
        grid = np.arange(least, self.price_cap + _TIE, self.bid_step).round(9)
        mine = np.arange(len(bids)) == player
        rewards = np.array([self.settle(np.where(mine, bid, bids)).rewards[player] for bid in grid])
        return float(grid[np.argmax(rewards >= rewards.max() - _TIE * (1 + abs(rewards.max())))])


def play(game: Game, stages: int, tick: Callable[[], None] = lambda: None) -> list[Stage]:
    """Before the first stage everyone bids its cost."""
    bids, played = np.append(game.cost, 0), []
    for _ in range(stages):
        tick()
        replies = [
            game.best_reply(bids, player) for player in range(len(game.cost) + game.owner_bids)
        ]
        bids = np.array(replies + [0] * (not game.owner_bids), float)
        played.append(game.settle(bids))
    return played


def cycle(played: list[Stage]) -> tuple[int, int] | None:
    """The stages before the bids start to repeat, and the cycle's length: 1 is an equilibrium."""
    seen: dict[bytes, int] = {}
    for at, stage in enumerate(played):
        if (first := seen.setdefault(stage.bids.tobytes(), at)) < at:
            return first, at - first
    return None
