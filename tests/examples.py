"""The published examples in ``tests/data``: each has its ``inputs`` and its ``expected``
figures."""

import json
from pathlib import Path

import numpy as np

from monitor.studies import EQUILIBRIA, RIGHTS
from monitor.studies.study import Context, as_text


def examples(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def study(name, market=None, edited=None, position=0, **parameters):
    """A study's outcome, with its parameters going through the same text as a user's."""
    chosen = (RIGHTS | EQUILIBRIA)[name]
    parsed = chosen.parse(
        {
            key: as_text(tuple(value) if isinstance(value, list) else value)
            for key, value in parameters.items()
        }
    )
    outcome = chosen.outcome(
        parsed, Context(market, edited or market, position) if market else lambda: None
    )
    outcome.frames = {name: section.table for name, section in outcome.tables.items()}
    return outcome


def close(found, expected, tolerance=1e-4):
    """The examples give four decimal places."""
    np.testing.assert_allclose(
        np.asarray(found, float), np.asarray(expected, float), rtol=1e-7, atol=tolerance
    )
