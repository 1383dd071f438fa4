"""A report's charts, as PNG images."""

import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from monitor import palette
from monitor.axis import axis_title, staircase, time_ticks
from monitor.overview import resample
from monitor.reports.content import Report

WIDTH_INCHES = 10.0
_MOST_UNITS, _MOST_OWNERS, _PIXELS = 20, 12, 1400
_STYLE: Any = {
    "text.parse_math": False,  # a name with two dollar signs is not a formula
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": palette.GREY,
}


class Chart(NamedTuple):
    title: str
    png: bytes
    height_inches: float


def charts(report: Report) -> list[Chart]:
    drawn = [_draw("Prices across the network", 3.4, _prices, report)]
    units, owners = report.flags["unit"].nunique(), report.flags["owner"].nunique()
    if units:
        title = "Portfolio mark-up of the most flagged units; a line marks each flag"
        drawn.append(_draw(title, 1.3 + 0.17 * min(units, _MOST_UNITS), _markups, report))
    if report.flags["at_stake"].sum() > 0:
        drawn.append(
            _draw("Money at stake by owner", 0.7 + 0.2 * min(owners, _MOST_OWNERS), _stakes, report)
        )
    return drawn


def _draw(title: str, height: float, plot: Callable[[Axes, Report], None], report: Report) -> Chart:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, png = Figure((WIDTH_INCHES, height), layout="constrained"), io.BytesIO()
        plot(figure.subplots(), report)
        figure.savefig(png, format="png", dpi=170)
    return Chart(title, png.getvalue(), height)


def _short(name: str) -> str:
    return name if len(name) <= 30 else name[:29] + "…"


def _time_axis(axes: Axes, report: Report) -> tuple[float, float]:
    timeline = report.run.timeline
    span = timeline.edges[0][0], timeline.edges[1][-1]
    ticks = time_ticks(timeline, *span, most=12)
    axes.set_xticks([at for at, _ in ticks], [_short(label) for _, label in ticks])
    axes.set(xlim=span, xlabel=axis_title(timeline))
    return span


def _prices(axes: Axes, report: Report) -> None:
    run = report.run
    (x, low), (_, mean), (_, high) = (
        staircase(run.timeline, run.intervals[f"{n}_lmp"].to_numpy())
        for n in ("min", "mean", "max")
    )
    axes.fill_between(
        x, low, high, color=palette.BLUE, alpha=0.25, linewidth=0, label="Lowest to highest bus"
    )
    axes.plot(x, mean, color=palette.BLUE, linewidth=1.3, label="Demand-weighted mean")
    axes.set_ylabel(f"Price ({report.currency}/MWh)")
    axes.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    _time_axis(axes, report)


def _markups(axes: Axes, report: Report) -> None:
    overview = report.run.overview
    worst = report.flags.groupby("unit")["at_stake"].sum().nlargest(_MOST_UNITS).index
    rows = np.flatnonzero(np.isin(overview.units, worst))
    span = _time_axis(axes, report)
    bounds = np.linspace(*span, _PIXELS + 1)
    markup, flagged = resample(
        overview.markup[rows], overview.flagged[rows], report.run.timeline.edges, bounds
    )
    image = palette.colours(palette.DIVERGING[False], overview.scale.position(markup)).repeat(
        9, axis=0
    )
    image[4::9][flagged] = (20, 20, 20, 255)
    axes.imshow(image, aspect="auto", extent=(*span, len(rows), 0), interpolation="nearest")
    axes.set_yticks(np.arange(len(rows)) + 0.5, [_short(overview.units[row]) for row in rows])
    scale = ScalarMappable(cmap=LinearSegmentedColormap.from_list("", palette.DIVERGING[False]))
    bar = axes.figure.colorbar(scale, ax=axes, label=f"{report.currency}/MWh", pad=0.01, aspect=12)
    positions, labels = zip(*overview.scale.ticks, strict=True)
    bar.set_ticks(positions, labels=labels)


def _stakes(axes: Axes, report: Report) -> None:
    totals = report.flags.groupby("owner")["at_stake"].sum().nlargest(_MOST_OWNERS)[::-1]
    bars = axes.barh(
        np.arange(len(totals)),
        totals,
        color=palette.ORANGE,
        tick_label=list(map(_short, totals.index)),
    )
    axes.bar_label(bars, fmt="{:,.0f}", padding=3)
    axes.set_xlabel(f"At stake ({report.currency})")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(x=0.1)
