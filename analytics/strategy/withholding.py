"""The withholding test: clear again with all of an owner's units a step lower."""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import MW_TOLERANCE, Floats, Ints, ratio, sum_by
from analytics.market.clearing import Clearing
from analytics.market.dispatch import Rules, WarmStart
from analytics.strategy.profit import Firm

_PRICES_ONLY = Rules(share_ties=False)  # which of two tied rivals answers changes no price


@dataclass(frozen=True)
class Withholding:
    """Price rises are divided by the share withheld, which makes them comparable with mark-ups."""

    units: Ints
    unit_markup: Floats  # the rise at each unit's own bus, less the share that hedges give back
    markup: float  # weighted by output
    net_markup: float  # with the change in what its contracts and rights pay, per MW of output
    gain: float  # in profit, per hour
    lmp: Floats  # by bus, with the output withheld
    warm_start: WarmStart


def withhold(
    clearing: Clearing, owner: int, share: float, start: WarmStart | None = None
) -> Withholding | None:
    """None if the owner has no output to withhold. A unit that is consuming stays as it is."""
    firm = Firm.of_owner(clearing.snapshot, owner)
    mw = clearing.unit_mw[firm.units]
    output = np.maximum(mw, 0)
    if output.sum() <= MW_TOLERANCE:
        return None
    after = firm.cleared_at(mw - share * output, start or clearing.warm_start, _PRICES_ONLY)
    rise = (after.lmp - clearing.lmp)[firm.buses] / share
    hedges = (firm.hedge_income(after.lmp) - firm.hedge_income(clearing.lmp)) / share
    gross, net = float(output @ rise / output.sum()), float((mw @ rise + hedges) / output.sum())
    given_back = np.clip(ratio(-hedges, np.abs(rise) @ output, 0), 0, 1)
    return Withholding(
        firm.units,
        rise * (1 - given_back),
        gross,
        net,
        firm.profit_in(after) - firm.profit_in(clearing),
        after.lmp,
        after.warm_start,
    )


def dearest_first(clearing: Clearing, owner: int, share: float, test: Withholding) -> Withholding:
    """Give a ``test`` that lost money a second chance: the same MW, from those that earn least.

    The market is cleared again only if that would pay at the first test's prices. Where it does
    pay, its gain replaces the first one's.
    """
    firm = Firm.of_owner(clearing.snapshot, owner)
    mw, before = clearing.unit_mw[firm.units], firm.profit_in(clearing)
    running = firm.costs.within(0 * mw, np.maximum(mw, 0))
    margin = clearing.lmp[firm.buses][running.resource] - running.end_price
    running = running.take(np.lexsort((-running.end_mw, margin.round(6))))
    width = running.end_mw - running.start_mw
    taken = np.clip(share * width.sum() - (np.cumsum(width) - width), 0, width)
    left = mw - sum_by(running.resource, taken, len(mw))
    if firm.profit(left, test.lmp) <= before:
        return test
    gain = firm.profit_in(firm.cleared_at(left, test.warm_start, _PRICES_ONLY)) - before
    return replace(test, gain=gain) if gain > 0 else test
