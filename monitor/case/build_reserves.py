"""Turn the tables of reserve into their term."""

import numpy as np
from scipy import sparse

from analytics.arrays import Ints, filled, sum_by
from analytics.market.snapshot import Snapshot
from analytics.market.terms.reserves import ReserveOffers, Reserves, Risks
from analytics.optimize.blocks import Blocks
from monitor.case.build_grid import factors, index
from monitor.case.case import Tables
from monitor.case.names import Names
from monitor.case.table import BLANK, Rows
from monitor.case.term_tables import LOWER


def reserves_of(snapshot: Snapshot, tables: Tables, names: Names) -> Reserves | None:
    n_products = names.count("product")
    if not n_products:
        return None
    rows, products = tables["reserve_offers"], tables["reserve_products"]
    offers = ReserveOffers(
        index(rows, "unit"),
        index(rows, "product"),
        rows["block_mw"],
        rows["price"],
        filled(rows["headroom"], 1),
        rows["capacity_mw"],
        rows["output_share"],
    )
    lowers = np.zeros(n_products, bool)
    lowers[products["product"]] = products["direction"] == LOWER
    label = -1 - np.arange(n_products)  # a product with no pool is alone in one
    pooled = products[products["pool"] != BLANK]
    label[pooled["product"]] = pooled["pool"]
    pool = np.unique(label, return_inverse=True)[1]
    in_constraints = _constraint_factors(tables["constraint_reserves"], rows, names)
    return Reserves(offers, _risks(snapshot, tables), lowers, pool, in_constraints)


def risk_numbers(tables: Tables) -> Ints:
    """The case's number for each of the interval's risks, in the term's order."""
    return np.unique(index(tables["reserve_risks"], "risk"))


def _risks(snapshot: Snapshot, tables: Tables) -> Risks:
    rows, numbers = tables["reserve_risks"], risk_numbers(tables)
    risk = np.searchsorted(numbers, rows["risk"])
    product = np.zeros(len(numbers), np.intp)
    product[risk] = rows["product"]
    weight = filled(rows["factor"], 1)

    def weights(column: str, count: int) -> sparse.csr_array:
        given = rows[column] != BLANK
        places = risk[given], index(rows[given], column)
        return sparse.csr_array((weight[given], places), (len(numbers), count))

    on_link = rows["link"] != BLANK
    own_price = np.full(len(numbers), np.nan)
    np.fmax.at(own_price, risk, rows["shortfall_price"])
    steps = tables["reserve_shortfalls"]
    at_risk, step = np.nonzero(
        (product[:, None] == steps["product"]) & np.isnan(own_price)[:, None]
    )
    last_price = filled(own_price, snapshot.price_cap)
    np.maximum.at(last_price, at_risk, steps["price"][step])
    return Risks(
        product,
        sum_by(risk, filled(rows["mw"], 0), len(numbers)),
        weights("unit", len(snapshot.units)),
        weights("reserve_of", len(snapshot.units)),
        weights("branch", snapshot.grid.network.n_branches),
        (risk[on_link], index(rows[on_link], "link"), index(rows[on_link], "bus"), weight[on_link]),
        Blocks.join(
            Blocks.of(at_risk, 0, steps["block_mw"][step], steps["price"][step]),
            Blocks.of(np.arange(len(numbers)), 0, np.inf, last_price),
        ),
    )


def _constraint_factors(
    terms: Rows, offers: Rows, names: Names
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Constraints × the blocks that are offered, and constraints × the products' totals."""
    count = names.count("constraint")
    on_total = (terms["unit"] == BLANK) & (terms["kind"] == BLANK)
    own = terms[~on_total]
    matches = own["product"][:, None] == offers["product"]
    for column in ("unit", "kind"):
        matches &= (own[column][:, None] == offers[column]) | (own[column][:, None] == BLANK)
    term, block = np.nonzero(matches)
    places = index(own, "constraint")[term], block
    on_blocks = sparse.csr_array((own["factor"][term], places), (count, len(offers)))
    return on_blocks, factors(terms[on_total], "product", (count, names.count("product")))
