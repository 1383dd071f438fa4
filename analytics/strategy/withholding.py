"""The withholding test: clear again with all of an owner's units a step lower.

markup = Σ output × (price after − price before) / (Σ output × the share withheld)
"""

from dataclasses import dataclass, replace

import numpy as np

from analytics.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Floats, ratio, sum_by
from analytics.market.clearing import Clearing
from analytics.market.penalties import priced_by_penalty
from analytics.market.solved import WarmStart
from analytics.strategy.profit import Firm, Outcome


@dataclass(frozen=True)
class Withholding:
    """Price rises are divided by the share withheld, which makes them comparable with mark-ups."""

    firm: Firm
    unit_markup: Floats  # the rise in each unit's own price, less the share that hedges give back
    markup: float  # weighted by output
    net_markup: float  # with the change in what its contracts and rights pay, per MW of output
    gain: float  # in profit, per hour
    outcome: Outcome  # with the output withheld
    by_penalty: bool  # the prices are then set by a penalty, and not by offers
    warm_start: WarmStart

    @property
    def pays(self) -> bool:
        """By more than round-off: withholding MW that earn nothing often gains exactly nothing."""
        return self.gain > PRICE_TOLERANCE


def withhold(
    clearing: Clearing, owner: int, share: float, start: WarmStart | None = None
) -> Withholding | None:
    """None if the owner has no output to withhold. A unit that is consuming stays as it is."""
    firm = Firm.of_owner(clearing, owner)
    mw = firm.cleared_mw
    output = np.maximum(mw, 0)
    if output.sum() <= MW_TOLERANCE:
        return None
    after = firm.priced_at(mw - share * output, start)
    outcome = firm.outcome(after)
    rise = firm.unit_lmp(after.lmp - clearing.lmp) / share
    hedge_gain = (firm.hedges.income(after.lmp) - firm.hedges.income(clearing.lmp)) / share
    given_back = np.clip(ratio(-hedge_gain, np.abs(rise) @ output, 0), 0, 1) if hedge_gain else 0
    return Withholding(
        firm,
        unit_markup=rise * (1 - given_back),
        markup=float(output @ rise / output.sum()),
        net_markup=float((mw @ rise + hedge_gain) / output.sum()),
        gain=firm.profit(outcome) - firm.base_profit,
        outcome=outcome,
        by_penalty=priced_by_penalty(after),
        warm_start=after.warm_start,
    )


def least_profitable_first(test: Withholding, share: float) -> Withholding:
    """Give a ``test`` that lost money a second chance: the same MW, from those that earn least.

    The market is cleared again only if that would pay at the first test's prices. Where it does
    pay, its gain replaces the first one's.
    """
    firm = test.firm
    mw = firm.cleared_mw
    running = firm.costs.within(np.zeros(len(mw)), np.maximum(mw, 0))
    margin = firm.base.unit_lmp[firm.units][running.resource] - running.end_price
    running = running.take(np.lexsort((-running.end_mw, margin.round(6))))
    width = running.width_mw
    taken = np.clip(share * width.sum() - (np.cumsum(width) - width), 0, width)
    left = mw - sum_by(running.resource, taken, len(mw))
    if firm.profit(test.outcome._replace(mw=left)) <= firm.base_profit + PRICE_TOLERANCE:
        return test
    after = firm.priced_at(left, test.warm_start)
    second = replace(test, gain=firm.profit_in(after) - firm.base_profit)
    return second if second.pays else test
