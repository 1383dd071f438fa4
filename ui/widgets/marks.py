"""Thousands of lines, dots and rings as one item, which is many times quicker than one a kind."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from analytics.arrays import Floats

_MOST_SMOOTH_LINES = 600
#: Draws at some x and y, in pixels.
_Draw = Callable[[QPainter, Floats, Floats], None]


class Marks(pg.GraphicsObject):
    """Marks are drawn in the order that they are added. Widths and sizes are in pixels."""

    def __init__(self, extent: Floats) -> None:
        """``extent`` holds the points that "Show all" brings into view."""
        super().__init__()
        low, high = extent.min(axis=0), extent.max(axis=0) + 1e-6
        self._bounds = QRectF(QPointF(*low), QPointF(*high))
        self._layers: list[tuple[Floats, QPen, _Draw]] = []

    def lines(self, ends: Floats, colour: str, width: float, dashed: bool = False) -> None:
        """``ends`` is lines × their two ends × (x, y)."""

        def draw(painter: QPainter, x: Floats, y: Floats) -> None:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(ends) < _MOST_SMOOTH_LINES)
            painter.drawPath(pg.arrayToQPath(x, y, "pairs", finiteCheck=False))

        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        self._layers.append((ends.reshape(-1, 2), QPen(QColor(colour), width, style), draw))

    def dots(self, at: Floats, colour: QColor | str, size: float) -> None:
        pen = QPen(QColor(colour), size, c=Qt.PenCapStyle.RoundCap)
        self._layers.append((at, pen, QPainter.drawPointsNp))  # type: ignore[arg-type]

    def rings(self, at: Floats, colour: str, size: float) -> None:
        def draw(painter: QPainter, x: Floats, y: Floats) -> None:
            for centre in map(QPointF, x.tolist(), y.tolist()):
                painter.drawEllipse(centre, size / 2, size / 2)

        self._layers.append((at, QPen(QColor(colour), 2), draw))

    def dataBounds(self, axis: int, **_: Any) -> tuple[float, float]:
        bounds = self._bounds
        return (bounds.left(), bounds.right()) if axis == 0 else (bounds.top(), bounds.bottom())

    def boundingRect(self) -> QRectF:
        return self.viewRect() or self._bounds

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QPainter, *_: Any) -> None:
        scale = painter.transform()
        painter.resetTransform()
        for points, pen, draw in self._layers:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen)
            x, y = points.T
            draw(painter, x * scale.m11() + scale.dx(), y * scale.m22() + scale.dy())
