"""Whether a penalty, and not an offer, sets a cleared market's prices."""

import numpy as np

from analytics.arrays import FACTOR_TOLERANCE, MW_TOLERANCE
from analytics.market.clearing import Clearing
from analytics.optimize.sensitivity import marginal_blocks


def priced_by_penalty(clearing: Clearing) -> bool:
    """Load is shed, surplus is spilled, reserve is short, or a limit is violated.

    A violated limit counts only if it reaches a price: not if it holds just one unit that cannot
    move.
    """
    problem = clearing.problem
    short = np.concatenate([problem["shortage"], problem["reserve shortfall"]])
    if (np.abs(clearing.values[short]) > MW_TOLERANCE).any():
        return True
    violated = clearing.violated_limits
    if not violated:
        return False
    marginal = clearing.optimum.blocks.variable[marginal_blocks(clearing.optimum)]
    return any(
        problem.grid.row(limit).factors.any()
        or (np.abs(problem.factors(limit)[marginal]) > FACTOR_TOLERANCE).any()
        for limit in violated
    )
