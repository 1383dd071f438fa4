"""The outputs that maximise a firm's profit, given everyone else's offers (Xu 2009, 3.4 and 4.4).

For one unit the traced curve gives the global optimum. For several, profit is only piecewise
concave, so the answer is the best of several local searches.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from analytics.arrays import Floats
from analytics.market.clearing import Clearing
from analytics.screens.residual_demand import ResidualDemand
from analytics.screens.response import Method, price_response
from analytics.strategy.curve import Tick, best_along, scaled_path, trace
from analytics.strategy.profit import Firm
from analytics.strategy.sampling import Samples, can_trace

_STEEP = 1e3  # stands in for an infinite slope, per MW
_MAX_STEPS = 40  # the published examples take at most ten
_MAX_CUTS = 12  # older ones are from too far away to help
_STARTS = (0.85, 0.6, 0.3)  # shares of the cleared output
#: Tracing lines stops once a search has used this many clearings.
CLEARING_BUDGET = 2000
#: Where lines are sampled, each clearing takes some thirty times as long.
_SAMPLED_BUDGET, _SAMPLES_A_LINE = 300, 24


@dataclass(frozen=True)
class Response:
    mw: Floats  # by the firm's units
    profit: float
    clearing: Clearing
    clearings: int  # how many it took
    exact: bool = False  # the global optimum, not only the best that was found


def best_response(firm: Firm, tick: Tick = lambda: None) -> Response:
    """``tick`` is called at each clearing."""
    search, cleared = _Search(firm, tick), firm.cleared_mw
    best = search.follow(Response(cleared, firm.base_profit, firm.base, 0), scaled_path(firm))
    if len(firm.units) > 1:
        low, high = firm.bounds
        starts = best.mw, cleared, high, *(low + share * (cleared - low) for share in _STARTS)
        found = [best, *(climb(firm, start, search.tick) for start in starts)]
        distinct = {round(each.profit, 2): each for each in found}
        for profit in sorted(distinct, reverse=True):
            best = _better(best, search.sweep(distinct[profit]))
        # Profit is flat at its peak, so the outputs need a finer tolerance than the search does.
        finer = climb(firm, best.mw, search.tick, precision=1e-12)
        best = max(best, finer, key=lambda each: each.profit)
    return replace(
        best, clearings=search.clearings, exact=len(firm.units) == 1 and not search.is_sampled
    )


def _better(best: Response, other: Response) -> Response:
    return other if other.profit > best.profit + 1e-9 * abs(best.profit) else best


class _Search:
    def __init__(self, firm: Firm, tick: Tick) -> None:
        self._firm = firm
        self._tick = tick
        self.clearings = 0
        self.is_sampled = not can_trace(firm)
        self._budget = _SAMPLED_BUDGET if self.is_sampled else CLEARING_BUDGET

    def tick(self) -> None:
        self.clearings += 1
        self._tick()

    def follow(self, best: Response, path: list[Floats]) -> Response:
        firm = self._firm
        if self.is_sampled:
            found = Samples(firm, path, self.tick).refine(_SAMPLES_A_LINE).best
        else:
            found = best_along(firm, trace(firm, path, self.tick))
        if found is None:
            return best
        self.tick()
        return _better(best, Response(found.unit_mw[firm.units], firm.profit_in(found), found, 1))

    def sweep(self, best: Response) -> Response:
        """Trace whole lines through the best point so far, which can leap to another hump.

        Each unit goes alone, the largest first, and then each pair of the four largest, together
        and opposed.
        """
        low, high = self._firm.bounds
        axes = np.eye(len(low))[np.argsort(low - high, kind="stable")]
        pairs = [one + sign * other for one, other in combinations(axes[:4], 2) for sign in (-1, 1)]
        while True:
            before = best.profit
            for direction in (*axes, *pairs):
                if self.clearings > self._budget:
                    return best
                moves = direction != 0
                reach = np.array(
                    [(bound - best.mw)[moves] / direction[moves] for bound in (low, high)]
                )
                ends = reach.min(axis=0).max(), reach.max(axis=0).min()
                best = self.follow(best, [best.mw + end * direction for end in ends])
            best = _better(best, climb(self._firm, best.mw, self.tick))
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
    firm: Firm, start: Floats, tick: Tick = lambda: None, precision: float = 1e-6
) -> Response:
    """A local optimum, by a bundle trust-region method.

    Each clearing adds a quadratic model of revenue. The least of the models is maximised within a
    trust region, so that a kink where two of them meet is found without zigzagging across it.
    It stops when the models promise less than a share ``precision`` more profit.
    """
    low, high = firm.bounds
    cuts = [_cut(firm, start, firm.base, tick)]
    centre, radius = cuts[0], float((high - low).max())
    for _ in range(_MAX_STEPS):
        here, profit = centre.found.mw, centre.found.profit
        tolerance = 1e-7 * (abs(profit) + 1)
        # A model that lies below the centre belongs to another hump, and would hide this one.
        above = [cut for cut in cuts if cut.revenue(here) >= centre.value - tolerance]
        bundle = above[-_MAX_CUTS:]
        box = np.maximum(low, here - radius), np.minimum(high, here + radius)
        mw, hoped = _maximise(firm, [centre, *bundle], here, *box)
        if hoped - profit <= precision * (abs(profit) + 1) or radius < 1e-3:
            break
        cuts.append(trial := _cut(firm, mw, centre.found.clearing, tick))
        gained, step = trial.found.profit - profit, float(np.abs(mw - here).max())
        if gained > 0:
            centre, radius = trial, max(radius, 2 * step)
        elif trial.revenue(here) < centre.value - tolerance or len(bundle) == _MAX_CUTS:
            radius = step / 2
    found = centre.found
    return Response(found.mw, found.profit, found.clearing, len(cuts))


def _cut(firm: Firm, mw: Floats, near: Clearing, tick: Tick) -> _Cut:
    tick()
    clear_at = firm.cleared_at if can_trace(firm) else firm.priced_at
    clearing = clear_at(mw, near.warm_start)
    hedge_mw = firm.hedges.position_mw(clearing.lmp)
    hedged = np.flatnonzero(hedge_mw)
    # On steps alone the exact slope is zero or infinite, which points nowhere.
    method: Method = "window" if clearing.snapshot.resources.offered.are_steps else "exact"
    demand = ResidualDemand(clearing, price_response(clearing, method))
    jacobian = demand.firm_jacobian(firm.units, hedged, infinite=_STEEP)
    gradient = firm.prices(clearing.lmp) + np.append(mw, hedge_mw[hedged]) @ jacobian
    own = jacobian[: len(mw)]
    profit = firm.profit_in(clearing)
    revenue = profit + float(firm.costs.area(mw).sum())
    return _Cut(Response(mw, profit, clearing, 1), revenue, gradient, (own + own.T) / 2)


def _maximise(
    firm: Firm, bundle: list[_Cut], here: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    """The outputs that maximise the least model of revenue, less cost; and that profit."""
    from scipy.optimize import minimize  # slow to load, and few runs need it

    costs = firm.costs
    size = float((high - low).max()) or 1.0
    base = bundle[0].value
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
