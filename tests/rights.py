"""The published examples of transmission rights, and the cases that they describe."""

import pandas as pd

from tests.examples import examples
from tests.markets import case

BAUTISTA, PHILPOTT = examples("transmission_rights"), examples("rights_and_losses")


BIDS = "bid,owner,source,sink,mw,price,kind,period|"
FIELDS = {
    "bidder": "owner",
    "source_bus": "source",
    "sink_bus": "sink",
    "max_mw": "mw",
    "linear_benefit_per_mw": "price",
    "quadratic_benefit_per_mw2": "quadratic",
}


def market(inputs, **settings):
    branches = pd.DataFrame(inputs["branches"]).rename(columns={"reactance_pu": "reactance"})
    units = pd.DataFrame(inputs.get("units", [{"name": "G", "bus": 1, "output_mw": 0}])).rename(
        columns={"name": "unit"}
    )
    if "output_mw" in units:
        units, offers = (
            units.assign(min_mw=units.output_mw),
            units.assign(mw=units.output_mw, price=1),
        )
    else:
        ends = (
            units.assign(
                mw=mw, price=units.linear_cost_per_mwh + 2 * units.quadratic_cost_per_mw2h * mw
            )
            for mw in (0, units.capacity_mw)
        )
        units, offers = units.assign(curve="linear"), pd.concat(ends)
    tables = {
        "buses": pd.DataFrame({"bus": inputs["buses"]}),
        "branches": branches.assign(branch=branches.index + 1),
        "units": units,
        "offers": offers,
    }
    if "demands" in inputs:
        tables["loads"] = pd.DataFrame(inputs["demands"]).rename(columns={"name": "owner"})
    rounds = [each["bids"] for each in inputs.get("rounds", [inputs] * ("bids" in inputs))]
    if rounds:
        bids = pd.concat(
            [
                pd.DataFrame(each, columns=inputs.get("bid_columns")).assign(round=n)
                for n, each in enumerate(rounds, 1)
            ],
            ignore_index=True,
        )
        bids = bids.rename(columns=FIELDS | {"product": "period"}).replace(
            {"period": {"full_day": ""}}
        )
        given = {
            "bid": bids.index,
            "kind": inputs.get("right_type", ""),
            "conjecture": inputs.get("path_price_conjecture_per_mw2", 0),
        }
        tables["ftr_bids"] = bids.assign(price=bids.get("price", 1), **given)
    return case(**tables, **settings)
