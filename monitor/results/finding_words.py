"""A finding in three sentences: what was done, what it did to the price, and what it cost."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from monitor.case.timeline import Timeline
from monitor.common.words import amount, listed

#: Less than this share of a departure's MW is not worth a mention of its own.
_WORTH_SAYING = 0.1


def reason(
    own: pd.DataFrame,
    worst: "pd.Series[Any]",
    units: Sequence[str],
    others: Sequence[str],
    finding: pd.DataFrame,
    timeline: Timeline,
    currency: str,
) -> str:
    """The sentences on one owner's ``own`` parts of a ``finding``, which ``others`` may share."""
    first, last = own["position"].iloc[[0, -1]]
    conduct = f"{timeline.during(first, last)}, {worst['owner']} {_conduct(own, units)}."
    price = worst["lmp"]
    without = worst["lmp"] - worst["price_rise"]
    cause = f"Together with {listed(others)}, it" if others else "That"
    worst_case = " at its worst" if first < last else ""
    effect = (
        f"{cause} {'raised' if price > without else 'lowered'} the price at {worst['bus']} from "
        f"{amount(without)} to {amount(price)} {currency}/MWh{worst_case}."
    )
    is_share = finding["is_share"].mean() > 0.25
    buyers = _buyers(finding["paid"].sum(), bool(others), is_share, currency)
    gain = own["gained"].sum(skipna=False)
    money = _money(buyers, gain, worst["owner"], currency)
    return " ".join([conduct, effect, money, *_cautions(own, worst, currency)])


def money_in_words(overpayment: float, gain: float, owner: str, currency: str) -> str:
    """What falls to one owner, over any number of findings."""
    buyers = _buyers(overpayment, False, False, currency)
    return _money(f"{buyers} on its account", gain, owner, currency)


def _cautions(own: pd.DataFrame, worst: "pd.Series[Any]", currency: str) -> Iterator[str]:
    if worst["penalty_price"] == 1:
        yield "A penalty, and not an offer, set the prices then."
    if count := int(own["misfit"].count()):
        where = "Here" if len(own) == 1 else f"In {count:,} of its {len(own):,} intervals"
        up_to = "up to " if count > 1 else ""
        yield (
            f"{where} our model misses the operator's prices by {up_to}"
            f"{amount(own['misfit'].max())} {currency}/MWh, so these figures are uncertain."
        )


def _conduct(own: pd.DataFrame, units: Sequence[str]) -> str:
    up_to = "up to " if own["mw"].round(1).nunique() > 1 else ""
    mw = f"{up_to}{amount(own['mw'].max())} MW of {listed(units)}"
    if own["kind"].iloc[0] == "overproduction":
        return f"offered {mw} far below reference, and ran it at a loss"
    unavailable = own["unavailable_mw"].sum() / own["mw"].sum()
    audit = "(only an audit can show whether it was really unavailable)"
    if unavailable < _WORTH_SAYING:
        return f"offered {mw} well above reference"
    if unavailable > 1 - _WORTH_SAYING:
        return f"kept {mw} out of the market {audit}"
    return f"offered {mw} well above reference, or kept it out of the market {audit}"


def _buyers(overpayment: float, joint: bool, is_share: bool, currency: str) -> str:
    if overpayment <= -0.5:
        return f"Buyers as a whole paid {-overpayment:,.0f} {currency} less"
    if overpayment < 0.5:
        return "Buyers paid no more"
    if is_share:
        return f"Of what buyers overpaid, {overpayment:,.0f} {currency} falls to this finding"
    return f"Buyers overpaid {overpayment:,.0f} {currency}{' in all' if joint else ''}"


def _money(buyers: str, gain: float, owner: str, currency: str) -> str:
    if pd.isna(gain):
        return f"{buyers}; the owner's gain is unknown, as its usual offer is too low to be a cost."
    if abs(gain) < 0.5:
        return f"{buyers}, and {owner} gained nothing."
    if gain > 0:
        return f"{buyers}, and {owner} gained {gain:,.0f} {currency}."
    return f"{buyers}, though {owner} lost {-gain:,.0f} {currency} by it."
