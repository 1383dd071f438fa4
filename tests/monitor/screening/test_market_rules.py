"""Each market's own tests and mitigation, on markets that can be done by hand."""

import numpy as np
import pytest
from pytest import approx

from monitor.case import threshold_sets
from monitor.case.market_sets import MARKET_SETS
from monitor.settings.schema import Settings
from tests.markets import case, column, run


def pocket(inside, load, limit=100, price=30, **more):
    """Six rivals at A, and behind a line the units ``inside``: name → (MW, offer, cost[, min])."""
    units = {f"G{n}": ("A", 2000, price, price) for n in range(6)}
    units |= {name: ("B", *figures) for name, figures in inside.items()}
    least = {name: u[4] if len(u) > 4 else 0 for name, u in units.items()}
    return {
        "branches": f"branch,from_bus,to_bus,reactance,limit_mw|AB,A,B,0.1,{limit}",
        "units": "unit,bus,min_mw" + "".join(f"|{n},{u[0]},{least[n]}" for n, u in units.items()),
        "offers": "unit,mw,price" + "".join(f"|{n},{u[1]},{u[2]}" for n, u in units.items()),
        "costs": "unit,mw,price" + "".join(f"|{n},{u[1]},{u[3]}" for n, u in units.items()),
        "loads": f"bus,mw|A,8000|B,{load}",
    } | more


def unit(results, name, *columns):
    return results.units[results.units.unit == name].iloc[-1][list(columns)].tolist()


def test_ercots_cap_passes_the_reference_price_by_its_adder():
    """So M does not tie with its rivals, and makes only the 50 MW that the line needs."""
    results = run(**pocket({"M": (400, 1000, 20)}, 200, limit=150, price=50))
    assert unit(results, "M", "mitigated_mw", "mitigated_lmp") == approx([50, 50 + 0.01 * 20])


@pytest.mark.parametrize(
    ("fuel", "floor"),
    [("gas", -20), ("wind", -100), ("", -50), ("hydro", -200), ("Wind and battery", -100)],
)
def test_ercot_floors_an_offer_behind_an_export_limit(fuel, floor):
    parts = pocket({"X": (150, -200, 30)}, 10)
    parts["units"] = "unit,bus,fuel|" + "".join(f"G{n},A,|" for n in range(6)) + f"X,B,{fuel}"
    assert unit(run(**parts), "X", "lmp", "mitigated_lmp") == approx([-200, floor])


def test_ercot_keeps_a_unit_mitigated_for_its_hour_and_no_longer():
    """T's share falls from 20/120 to 20/320, below 10%."""
    times = "2026-07-01T16:00,X,100|2026-07-01T16:05,X,300|2026-07-01T17:00,X,300"
    parts = pocket({"T": (20, 290, 40), "X": (300, 300, 300)}, 110)
    units = run(**parts, availability=f"interval,unit,max_mw|{times}").units.query("unit == 'T'")
    assert list(units.mitigated) == [1, 1, 0]
    assert list(units.mitigated_lmp) == approx([40, 40, 290])


DEAR = pocket({"M": (100, 200, 40)} | {f"S{n}": (50, 900, 900) for n in range(10)}, 150)


def test_pjm_counts_no_relief_that_is_too_dear():
    results = run(**DEAR, mitigation="pjm")
    assert results.suppliers.query("owner == 'M'")[["score", "fails"]].values.tolist() == [[0, 1]]
    assert unit(results, "M", "mitigated", "mitigated_lmp") == approx([1, 40 * 1.1])
    # With no limit on cost, eight small owners' 400 MW stand against the 50 MW that are wanted.
    every = run(**DEAR, tps_cost_multiple="").suppliers
    assert every.query("owner == 'M'").score.item() == approx(8)


def test_pjm_is_incremental_so_fixed_output_is_neither_wanted_nor_supplied():
    fixed = {f"N{n}": (500, 5, 5, 500) for n in range(3)}
    parts = pocket(fixed | {f"S{n}": (50, 40, 40) for n in range(10)}, 1610)
    results = run(**parts)
    small = results.suppliers[results.suppliers.owner.str.startswith("S")]
    assert list(small.score) == approx([7 * 50 / 10] * 10)
    assert not results.suppliers.owner.str.startswith("N").any()
    # CAISO counts all counterflow, and the three largest cannot withhold what is fixed.
    scores = run(**parts, tps_rule="caiso").constraints
    assert scores.lowest_score[0] == approx((1500 + 7 * 50) / 1510)
    assert scores.three_pivotal[0] == 0


SIZES = {"V": 100, "W": 80, "X": 60, "Y": 30, "Z": 10}
FIVE = pocket({name: (mw, 150 - mw, 20) for name, mw in SIZES.items()}, 150, price=10)


def test_pjm_scores_each_owner_and_caiso_the_constraint():
    """50 MW are wanted. Without V, W and the owner itself, 40, 40, 40, 70 and 90 MW are left."""
    pjm = run(**FIVE, tps_cost_multiple="").suppliers.set_index("owner").loc[list(SIZES)]
    assert list(pjm.score) == approx(np.array([40, 40, 40, 70, 90]) / 50)
    assert list(pjm.fails) == [1, 1, 1, 0, 0]
    caiso = run(**FIVE, tps_rule="caiso").suppliers
    assert (list(caiso.score), list(caiso.fails)) == (approx([0.8] * 5), [1, 1, 1, 0, 0])


def test_caiso_leaves_a_net_buyer_out_of_the_three():
    loads = "bus,mw,owner|A,8000,V|B,150,"
    results = run(**FIVE | {"loads": loads}, tps_rule="caiso")
    assert results.constraints.lowest_score[0] == approx((100 + 10) / 50)


def test_caiso_caps_every_unit_whose_price_the_constraint_raises():
    results = run(**FIVE, mitigation="caiso")
    assert unit(results, "Z", "mitigated", "mitigated_lmp") == approx([1, 20 * 1.1])
    assert unit(results, "G0", "mitigated") == [0]


@pytest.mark.parametrize("rule", ["pjm", "caiso"])
def test_a_test_that_cannot_be_made_is_blank_with_its_reason(rule):
    parts = pocket({"M": (200, 1000, 40)}, 200) | {"loads": "bus,mw|B,200"}
    results = run(**parts, tps_rule=rule, mitigation=rule)
    assert results.constraints.three_pivotal.isna().all()
    assert "nearly all the load is behind it" in results.constraints.untested[0]
    assert "blank for AB" in results.intervals.note[0]
    assert results.units.query("unit == 'M'")[["mitigated", "mitigated_lmp"]].isna().all(axis=None)


@pytest.mark.parametrize(("rule", "price"), [("nyiso", 40), ("miso", 900), ("isone", 40)])
def test_conduct_and_impact_mitigate_behind_each_markets_gate(rule, price):
    """Nothing binds, which MISO asks for. M is pivotal, which will do for ISO-NE."""
    results = run(
        units="unit,bus|R,1|M,1",
        offers="unit,mw,price|R,100,30|M,100,900",
        costs="unit,mw,price|R,100,30|M,100,40",
        loads="bus,mw|1,150",
        mitigation=rule,
    )
    assert unit(results, "M", "mitigated_lmp") == approx([price])


@pytest.mark.parametrize(
    ("sold", "load", "net"), [(0, 0, 50), (30, 0, 20), (30, 20, 0), (-9, 0, 50)]
)
def test_pivotal_net_of_contracts_and_load(sold, load, net):
    results = run(
        units="unit,bus|R,1|M,1",
        offers="unit,mw,price|R,100,30|M,100,90",
        loads=f"bus,mw,owner|1,{150 - load},|2,{load},M",
        contracts=f"owner,bus,mw|M,1,{sold}",
    )
    found = [
        column(results, "owners", n)["M"] for n in ("pivotal", "net_shortfall_mw", "net_pivotal")
    ]
    assert found == approx([1, net, int(net > 0)])


@pytest.mark.parametrize("name", MARKET_SETS)
def test_a_markets_set_runs_and_says_what_was_checked(name, mpmon):
    settings = case(**FIVE).with_settings(**threshold_sets.load_set(name.lower())).settings
    assert settings.mitigation == name.lower().replace("-", "")
    assert "were not checked at all" in mpmon("thresholds", name)[1]


def test_a_report_sets_the_thresholds_beside_the_markets(mpmon, write_case, tmp_path):
    folder = write_case(**FIVE, toml='thresholds = "PJM"\ntps_factor_percent = 5')
    assert mpmon("report", folder, "--out", tmp_path / "r.html")[0] == 0
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("PJM&#39;s figures", ">3 %<", ">5 %<", "Not checked"))


def test_a_users_own_set_keeps_its_name_and_its_blank():
    mine = Settings(tps_cost_multiple=None)
    threshold_sets.save_set("PJM", mine)
    loaded = threshold_sets.load_set("PJM")
    assert (loaded["tps_cost_multiple"], loaded["mitigation"]) == (None, "ercot")
