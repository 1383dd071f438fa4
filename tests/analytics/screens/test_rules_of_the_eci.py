"""Which units the 2007 index sets aside, and what can stand in for a pivotal owner."""

from math import degrees

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from analytics.market.clearing import clear
from analytics.screens.eci import competitiveness
from tests.markets import TWO_BUS, case, column, random_tables, run, snapshot


@pytest.mark.parametrize(
    ("shifted_mw", "export_mw", "eci"),
    [(0, 200, 10_000), (0, 220, 5000), (20, 230, 10_000), (20, 250, 5000)],
)
def test_the_2007_index_sets_aside_the_units_that_fill_the_branch(shifted_mw, export_mw, eci):
    """On a triangle, AB carries 2/3 of what A sends to B, and 1/3 of what C sends.

    A fills it alone with 60 + 100 × 3/2 = 210 MW, or 240 if a phase shift takes 20 MW off it.
    Then B's 200 × 2/3 and C's 400 × 1/3 have half each. With less, C is set aside too.
    Far is on another island, and never counts.
    """
    shift = degrees(shifted_mw / 100 * 0.3)  # per unit of flow × the loop's reactance
    results = run(
        branches="branch,from_bus,to_bus,reactance,limit_mw,shift_deg,in_service|"
        f"AB,A,B,0.1,100,{shift},1|BC,B,C,0.1,,0,1|CA,C,A,0.1,,0,1|Open,A,Far,0.1,,0,0",
        units="unit,bus|A,A|B,B|C,C|Far,Far",
        offers=f"unit,mw,price|A,{export_mw},10|B,200,50|C,400,40|Far,900,5",
        loads="bus,mw|A,60|B,300|Far,10",
    )
    assert column(results, "constraints", "eci_2007") == approx({"AB": eci})


@pytest.mark.parametrize(("link_mw", "competitive"), [(5, 0), (15, 1)])
def test_a_dc_link_can_stand_in_for_a_pivotal_owner(link_mw, competitive):
    # Four of the five owners and the line bring 4 × 40 + 100 MW, which is 10 short of the load.
    pocket = {
        "units": "unit,bus|Cheap,A" + "".join(f"|D{n},B" for n in range(5)),
        "offers": "unit,mw,price|Cheap,900,10" + "".join(f"|D{n},40,{50 + n}" for n in range(5)),
        "loads": "bus,mw|A,150|B,270",
        "links": f"link,from_bus,to_bus,min_mw,max_mw|DC,A,B,{-link_mw},{link_mw}",
    }
    assert column(run(**TWO_BUS | pocket), "constraints", "competitive") == {"L": competitive}


def test_pivotal_owners_are_those_without_whom_a_linear_program_overloads_the_limit():
    verdicts = []
    for seed in range(12):
        tables = random_tables(seed, n_units=8, limit=(15, 60))
        tables["loads"]["mw"] *= 1 + seed / 8
        cleared = clear(snapshot(case(**tables)))
        units, owners = cleared.snapshot.units, cleared.snapshot.fleet.owner
        load_mw = cleared.snapshot.load_mw - cleared.shed_mw
        for binding in cleared.binding:
            test = competitiveness(cleared, binding.limit, 0.02)
            row = cleared.problem.grid.row(binding.limit)
            for owner, is_pivotal in enumerate(test.pivotal):
                removed = (owners == owner) & (test.eci.factors < -1e-9)
                least = linprog(
                    row.factors[units.bus],
                    A_eq=np.ones((1, len(units))),
                    b_eq=[load_mw.sum()],
                    bounds=[(0, mw) for mw in np.where(removed, 0, units.max_mw)],
                )
                flow_mw = least.fun + row.flow_mw(-load_mw) if least.success else np.inf
                assert is_pivotal == (removed.any() and flow_mw > binding.limit_mw + 0.01)
                verdicts.append(is_pivotal)
    assert 0.1 < np.mean(verdicts) < 0.9
