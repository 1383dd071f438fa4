"""The dispatch without a constraint, from which PJM's test counts its MW."""

import numpy as np
import pytest
from pytest import approx

from analytics.screens.three_pivotal import _clearing_shift


@pytest.mark.parametrize("shift", [-60, -5, -1.9, -0.3, 0.1, 0.6, 7.9, 30])
def test_the_shift_is_found_however_far_it_lies(shift):
    rng = np.random.default_rng(0)
    start, width = rng.uniform(-100, 100, 2000), rng.uniform(1, 50, 2000)
    rise = rng.choice([1e-4, 0.3, 20], 2000)
    supplied_mw = width @ np.clip((shift - start) / rise, 0, 1)
    assert _clearing_shift(start, rise, width, supplied_mw) == approx(shift, abs=1e-6)
