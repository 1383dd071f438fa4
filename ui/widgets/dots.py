"""Thousands of dots in a few colours, drawn many times quicker than a scatter plot draws them."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from analytics.arrays import Floats


class Dots(pg.GraphicsObject):
    def __init__(self, positions: Floats, layers: list[tuple[Any, QColor | str, float]]) -> None:
        """Each layer, bottom first, says which positions it has, and their colour and size in
        pixels."""
        super().__init__()
        self._layers = [
            (*positions[which].T.copy(), pg.mkPen(colour, width=size))
            for which, colour, size in layers
        ]
        (left, low), (wide, tall) = (
            positions.min(axis=0),
            positions.max(axis=0) - positions.min(axis=0) + 1e-6,
        )
        self._bounds = QRectF(left, low, wide, tall)

    def dataBounds(self, axis: int, **_: Any) -> tuple[float, float]:
        bounds = self._bounds
        return (bounds.left(), bounds.right()) if axis == 0 else (bounds.top(), bounds.bottom())

    def boundingRect(self) -> QRectF:
        return self.viewRect() or self._bounds

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        to_pixels = painter.transform()
        painter.resetTransform()
        for x, y, pen in self._layers:
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            painter.setPen(pen)
            painter.drawPointsNp(
                x * to_pixels.m11() + to_pixels.dx(), y * to_pixels.m22() + to_pixels.dy()
            )
