"""The best offer under uncertain demand for a holder of a right (Philpott and Pritchard 2001).

A generator with no cost is at bus 1. Fringes at buses 1 and 2 offer ``β₁p`` and ``β₂p``. The right
runs from bus 1 to the demand: at bus 2 across a line, or at bus 3 of an even triangle whose line
2–3 is limited. Until the line fills the best offer is ``q = (β₁ + β₂)p``. An offer may not fall,
so one level or upright piece leads to the best offer for a full line. Only its place is searched.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(80)
_TAIL = 1e-15


@dataclass(frozen=True)
class Setting:
    buses: int  # 2 or 3
    fringe: tuple[float, float]
    line_mw: float
    right_mw: float
    demand: Any  # a frozen distribution of scipy.stats

    @property
    def span(self) -> Floats:
        return np.maximum(self.demand.ppf([_TAIL, 1 - _TAIL]), 0)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Offer:
    #: Rows of demand, output, own price and the demand's price, joined by straight lines.
    #: The line fills at row 2.
    knots: Floats
    revenue: float  # expected, as are the prices
    own_price: float
    demand_price: float
    congestion: float  # the chance that the line is full


def _across_a_line(setting: Setting, mw: float) -> Floats:
    (near, far), line = setting.fringe, setting.line_mw
    price, most = (line - mw) / near, setting.span[1] + line * (1 + far / near)
    corner = min(price, mw / (near + far))
    return np.array(
        [
            [0, 0, 0, 0],
            [2 * (near + far) * corner, (near + far) * corner, corner, corner],
            [line + far * price, mw, price, price],
            [most, mw, price, (most - line) / far],
        ]
    )


def _on_a_triangle(setting: Setting, mw: float) -> Floats:
    (near, far), line = setting.fringe, setting.line_mw

    def congested(output: float, price: float) -> list[float]:
        second = (3 * line - output - near * price) / 2
        return [output + near * price + second, output, price, 2 * price - second / far]

    corner, fills = mw / (near + far), (3 * line - mw) / (near + 2 * far)
    top = max((mw + setting.right_mw) / near, fills)
    further = max((3 * line - mw - near * top) / 2, 0)  # at which bus 1 alone fills the line
    return np.array(
        [
            [0, 0, 0, 0],
            [2 * mw, mw, corner, corner],
            congested(mw, fills),
            congested(mw, top),
            congested(mw + further, top + further / near),
        ]
    )


def offer(setting: Setting, mw: float) -> Offer:
    """The offer that makes ``mw`` when the line fills, and what it earns."""
    knots = (_across_a_line if setting.buses == 2 else _on_a_triangle)(setting, mw)
    edges = np.append(knots[:, 0], np.inf).clip(*setting.span)
    half = np.diff(edges)[:, None] / 2
    demand = edges[:-1, None] + half * (1 + _NODES)
    chance = half * _WEIGHTS * setting.demand.pdf(demand)
    output, own, paid = (np.interp(demand, knots[:, 0], values) for values in knots.T[1:])
    expected = (
        float((chance * each).sum())
        for each in (output * own + setting.right_mw * (paid - own), own, paid)
    )
    revenue, own_price, demand_price = expected
    return Offer(knots, revenue, own_price, demand_price, float(setting.demand.sf(knots[2, 0])))


def best_offer(setting: Setting) -> Offer:
    from scipy.optimize import minimize_scalar  # slow to load, and few runs need it

    (near, far), line = setting.fringe, setting.line_mw
    # On the triangle, the piece lies between the points at which the two best offers fill the line.
    ends = (
        (0, line)
        if setting.buses == 2
        else (
            max(3 * line * near - setting.right_mw * (near + 2 * far), 0) / (2 * near + 2 * far),
            3 * line * (near + far) / (2 * near + 3 * far),
        )
    )
    grid = np.linspace(ends[0], ends[1], 101)
    at = int(np.argmax([offer(setting, mw).revenue for mw in grid]))
    around = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    found = minimize_scalar(
        lambda mw: -offer(setting, mw).revenue,
        bounds=around,
        method="bounded",
        options={"xatol": 1e-10},
    )
    return offer(setting, float(found.x))
