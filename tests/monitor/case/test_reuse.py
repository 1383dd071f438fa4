"""What a builder keeps from one interval never shows in the next."""

import numpy as np
import pytest

from monitor.case.build_snapshot import SnapshotBuilder
from tests.markets import case, snapshot

FIRST = {
    "units": "unit,bus|G,A",
    "offers": "interval,unit,mw,price|a,G,50,10|a,G,100,20|b,G,50,10|b,G,100,20",
    "costs": "unit,mw,price|G,60,8",
    "loads": "interval,bus,mw|a,A,10|b,A,10",
}
CHANGES = {
    "a price": {"offers": FIRST["offers"].replace("b,G,100,20", "b,G,100,25")},
    "a step": {"offers": FIRST["offers"].replace("b,G,50", "b,G,40")},
    "a range beyond the costs": {"availability": "interval,unit,max_mw|a,G,70"},
    "a range below zero": {"availability": "interval,unit,min_mw|b,G,-30"},
}


def curves(built):
    return [np.array(each._arrays).tolist() for each in (built.units.curves, built.costs)]


@pytest.mark.parametrize("change", CHANGES)
def test_curves_are_made_again_when_they_change(change):
    market = case(**FIRST | CHANGES[change])
    builder = SnapshotBuilder(market.settings)
    first, second = (builder.build(market.tables_at(at), market.names) for at in (0, 1))
    assert curves(first) != curves(second) == curves(snapshot(market, 1))
