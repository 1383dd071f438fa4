"""The outputs that maximise a firm's profit, given everyone else's offers (Xu 2009, 3.4 and 4.4).

For one unit the traced curve gives the global optimum. For several, profit is only piecewise
concave, so the answer is the best of several local searches.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from analytics.arrays import Floats
from analytics.market.clearing import Clearing
from analytics.screens.residual_demand import ResidualDemand
from analytics.screens.response import Method, price_response
from analytics.strategy.curve import best_along, scaled_path, trace
from analytics.strategy.profit import Firm

_STEEP = 1e3  # stands in for an infinite slope, per MW
_MOST_STEPS, _MOST_CUTS = 40, 12
_STARTS = (0.85, 0.6, 0.3)  # shares of the cleared output
#: Tracing lines stops once a search has used this many clearings.
CLEARING_BUDGET = 2000


@dataclass(frozen=True)
class Response:
    mw: Floats  # by the firm's units
    profit: float
    clearing: Clearing
    clearings: int  # how many it took
    exact: bool = False  # the global optimum, not only the best that was found


def best_response(firm: Firm, base: Clearing, tick: Callable[[], None] = lambda: None) -> Response:
    search, cleared = _Search(firm, tick), base.unit_mw[firm.units]
    best = search.follow(Response(cleared, firm.profit_in(base), base, 0), scaled_path(firm, base))
    if len(firm.units) > 1:
        low, high = firm.bounds
        starts = best.mw, cleared, high, *(low + share * (cleared - low) for share in _STARTS)
        found = [best, *(climb(firm, start, base, search.tick) for start in starts)]
        distinct = {round(each.profit, 2): each for each in found}
        for profit in sorted(distinct, reverse=True):
            best = _better(best, search.sweep(distinct[profit]))
    return replace(best, clearings=search.clearings, exact=len(firm.units) == 1)


def _better(best: Response, other: Response) -> Response:
    return other if other.profit > best.profit + 1e-9 * abs(best.profit) else best


class _Search:
    def __init__(self, firm: Firm, tick: Callable[[], None]) -> None:
        self._firm, self._tick, self.clearings = firm, tick, 0

    def tick(self) -> None:
        self.clearings += 1
        self._tick()

    def follow(self, best: Response, path: list[Floats]) -> Response:
        firm, start = self._firm, best.clearing.warm_start
        if (found := best_along(firm, trace(firm, path, start, self.tick), start)) is None:
            return best
        self.tick()
        return _better(best, Response(found.unit_mw[firm.units], firm.profit_in(found), found, 1))

    def sweep(self, best: Response) -> Response:
        """Trace whole lines through the best point so far, which can leap to another hump: each
        unit alone, the largest first, and then each pair of the largest, together and opposed."""
        low, high = self._firm.bounds
        axes = np.eye(len(low))[np.argsort(low - high, kind="stable")]
        pairs = [one + sign * other for one, other in combinations(axes[:4], 2) for sign in (-1, 1)]
        while True:
            before = best.profit
            for direction in (*axes, *pairs):
                if self.clearings > CLEARING_BUDGET:
                    return best
                moves = direction != 0
                reach = np.array(
                    [(bound - best.mw)[moves] / direction[moves] for bound in (low, high)]
                )
                ends = reach.min(axis=0).max(), reach.max(axis=0).min()
                best = self.follow(best, [best.mw + end * direction for end in ends])
            best = _better(best, climb(self._firm, best.mw, best.clearing, self.tick))
            if best.profit <= before + 1e-5 * abs(before):
                return best


@dataclass(frozen=True)
class _Cut:
    """Revenue near one clearing, with prices linear in output: ``value + gᵀd + dᵀJd``."""

    found: Response
    value: float
    gradient: Floats
    jacobian: Floats

    def revenue(self, mw: Floats) -> float:
        step = mw - self.found.mw
        return float(self.value + self.gradient @ step + step @ self.jacobian @ step)

    def slope(self, mw: Floats) -> Floats:
        return self.gradient + 2 * self.jacobian @ (mw - self.found.mw)


def climb(
    firm: Firm, start: Floats, base: Clearing, tick: Callable[[], None] = lambda: None
) -> Response:
    """A local optimum, by a bundle trust-region method.

    Each clearing adds a quadratic model of revenue. The least of the models is maximised within a
    trust region, so that a kink where two of them meet is found without zigzagging across it.
    """
    low, high = firm.bounds
    cuts = [_cut(firm, start, base, tick)]
    centre, radius = cuts[0], float((high - low).max())
    for _ in range(_MOST_STEPS):
        here, profit = centre.found.mw, centre.found.profit
        tolerance = 1e-7 * (abs(profit) + 1)
        # A model that lies below the centre belongs to another hump, and would hide this one.
        bundle = [cut for cut in cuts if cut.revenue(here) >= centre.value - tolerance][
            -_MOST_CUTS:
        ]
        box = np.maximum(low, here - radius), np.minimum(high, here + radius)
        mw, hoped = _maximise(firm, [centre, *bundle], here, *box)
        if hoped - profit <= 10 * tolerance or radius < 1e-3:
            break
        cuts.append(trial := _cut(firm, mw, centre.found.clearing, tick))
        gained, step = trial.found.profit - profit, float(np.abs(mw - here).max())
        if gained > 0:
            centre, radius = trial, max(radius, 2 * step)
        elif trial.revenue(here) < centre.value - tolerance or len(bundle) == _MOST_CUTS:
            radius = step / 2
    found = centre.found
    return Response(found.mw, found.profit, found.clearing, len(cuts))


def _cut(firm: Firm, mw: Floats, near: Clearing, tick: Callable[[], None]) -> _Cut:
    tick()
    clearing = firm.cleared_at(mw, near.warm_start)
    hedge, count = firm.hedge_mw(clearing.lmp), len(mw)
    hedged = np.flatnonzero(hedge)
    # On steps alone the exact slope is zero or infinite, which points nowhere.
    method: Method = "exact" if clearing.snapshot.resources.offered.slope.any() else "window"
    demand = ResidualDemand(clearing, price_response(clearing, method))
    jacobian = demand.jacobian(firm.units, np.append(firm.buses, hedged)).matrix(infinite=_STEEP)
    gradient = firm.prices(clearing.lmp[firm.buses]) + jacobian[:count] @ np.append(
        mw, hedge[hedged]
    )
    profit = firm.profit_in(clearing)
    revenue = profit + float(firm.costs.area(mw).sum())
    return _Cut(Response(mw, profit, clearing, 1), revenue, gradient, jacobian[:count, :count])


def _maximise(
    firm: Firm, bundle: list[_Cut], here: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    """The outputs that maximise the least model of revenue, less cost; and that profit."""
    from scipy.optimize import minimize  # slow to load, and few runs need it

    costs, size, base = firm.costs, float((high - low).max()) or 1.0, bundle[0].value
    worth = size * (np.abs(bundle[0].gradient).max() + 1) / 100

    # The variables are the step and the rise in revenue, both scaled to about one.
    def mw(z: Floats) -> Floats:
        return here + size * z[:-1]

    def loss(z: Floats) -> tuple[float, Floats]:
        cost = costs.area(mw(z)).sum() - costs.area(here).sum()
        return cost / worth - z[-1], np.append(costs.marginal_price(mw(z)) * size / worth, -1)

    models = {
        "type": "ineq",
        "fun": lambda z: [(cut.revenue(mw(z)) - base) / worth - z[-1] for cut in bundle],
        "jac": lambda z: [np.append(cut.slope(mw(z)) * size / worth, -1) for cut in bundle],
    }
    bounds = [*zip((low - here) / size, (high - here) / size, strict=True), (None, None)]
    options = {"ftol": 1e-11, "maxiter": 150}
    result = minimize(
        loss,
        np.zeros(len(here) + 1),
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=models,
        options=options,
    )  # type: ignore[call-overload]
    best = mw(result.x).clip(low, high)
    return best, min(cut.revenue(best) for cut in bundle) - float(costs.area(best).sum())
