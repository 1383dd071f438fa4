"""The whole run at a glance: every unit's mark-up in every interval."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.arrays import Bools, Floats, Ints
from monitor.case.model import Case
from monitor.palette import MarkupScale
from monitor.results import Results


@dataclass(frozen=True)
class Overview:
    """Rows are units, grouped by owner with the worst first. Columns are intervals."""

    units: list[str]
    owners: list[str]
    markup: NDArray[np.float32]
    flagged: Bools
    scale: MarkupScale
    order: Ints  # each row's unit, as the case numbers it

    def flagged_at(self, position: int) -> Bools:
        """By unit, in the case's order."""
        return np.asarray(self.flagged[np.argsort(self.order), position])


def overview(case: Case, results: Results) -> Overview:
    n_units, positions = case.names.count("unit"), case.timeline.positions
    markup = np.full((len(case.timeline), n_units), np.nan, np.float32)
    flagged = np.zeros(markup.shape, bool)
    for chunk in results.columns("units", "interval", "portfolio_markup", "flagged"):
        # An interval has a row for every unit, in the case's order, or none if it failed.
        rows = [positions[label] for label in chunk["interval"].unique().to_pylist()]
        markup[rows] = chunk["portfolio_markup"].to_numpy().reshape(-1, n_units)
        flagged[rows] = chunk["flagged"].to_numpy().reshape(-1, n_units) == 1

    owner = case.general["units"]["owner"]
    size = np.nan_to_num(np.abs(markup))
    noted = flagged | (markup < -case.settings.markup_threshold)
    badness = (size * noted).sum(axis=0) + size.mean(axis=0) * 1e-6
    order = np.lexsort((-badness, owner, -np.bincount(owner, badness)[owner]))
    names = case.names["unit"][order].tolist(), case.names["owner"][owner[order]].tolist()
    large = float(np.quantile(size[noted], 0.75)) if noted.any() else 0
    scale = MarkupScale.fitting(case.settings.markup_threshold, large)
    return Overview(*names, markup.T[order], flagged.T[order], scale, order)


def resample(
    markup: NDArray[np.float32], flagged: Bools, edges: tuple[Floats, Floats], bounds: Floats
) -> tuple[NDArray[np.float32], Bools]:
    """One column for each pair of neighbouring ``bounds`` on the time axis.

    A column that spans many intervals shows the largest mark-up (or mark-down) and any flag among
    them, so that zooming out hides nothing.
    """
    starts, ends = edges
    first: Ints = np.searchsorted(ends, bounds[:-1], side="right")
    covered = np.searchsorted(starts, bounds[1:]) > first
    stop = int(np.clip(np.searchsorted(starts, bounds[-1]), 1, len(starts)))
    first = np.minimum(first, stop - 1)
    high, low = (pick.reduceat(markup[:, :stop], first, axis=1) for pick in (np.fmax, np.fmin))
    values = np.where(covered, np.where(-low > high, low, high), np.nan)
    return values, np.logical_or.reduceat(flagged[:, :stop], first, axis=1) & covered
