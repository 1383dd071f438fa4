"""Colours that the window and the reports share. All hold up under red-green colour blindness."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.arrays import Floats

BLUE, ORANGE, GREEN, PURPLE, GREY = "#2b7bba", "#e07b12", "#1a9e77", "#9a6fc4", "#8a929c"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, "#c9a400", "#56b4e9", "#cc79a7", GREY)
#: From far below zero, through zero, to far above: for a light page, and for a dark one.
DIVERGING = {
    False: ("#123f7c", "#3f8bc6", "#a5cde6", "#f6f5f2", "#fdc980", "#ec7a1c", "#96300a"),
    True: ("#a8dcff", "#4a9fe0", "#265a8a", "#272b31", "#8a5416", "#e58a25", "#ffd08a"),
}
SEQUENTIAL: tuple[str, ...] = ("#3b2a80", "#31688e", "#21918c", "#5ec962", "#f2d822")
#: The mark-up scale ends at this many times the threshold.
MARKUP_RANGE = 10


def colours(stops: tuple[str, ...], along: ArrayLike) -> NDArray[np.uint8]:
    """RGBA at positions from 0 to 1 along evenly spaced ``stops``; transparent for nan."""
    along = np.asarray(along, float)
    channels = np.array([list(bytes.fromhex(stop[1:] + "ff")) for stop in stops]).T
    steps = np.linspace(0, 1, 255)
    table = np.array(
        [np.interp(steps, np.linspace(0, 1, len(stops)), channel) for channel in channels]
    ).T
    table = np.vstack([table.round(), np.zeros(4)]).astype(np.uint8)
    entry = np.where(np.isnan(along), 255, along.clip(0, 1) * 254 + 0.5)
    return np.asarray(table[entry.astype(int)])


def markup_position(markup: ArrayLike, threshold: float) -> Floats:
    """Where a mark-up lies on the diverging scale, which is finest near zero."""
    relative = np.asarray(markup, float) / (threshold or 1)
    size = np.log1p(2 * np.abs(relative)) / np.log1p(2 * MARKUP_RANGE)
    return np.asarray(0.5 + np.copysign(size, relative) / 2)


def markup_ticks(threshold: float) -> list[tuple[float, str]]:
    values = np.array([-MARKUP_RANGE, -1, 0, 1, MARKUP_RANGE]) * (threshold or 1)
    return [
        (at, f"{value:g}")
        for at, value in zip(markup_position(values, threshold), values, strict=True)
    ]
