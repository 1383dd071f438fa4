"""A view of a ``FrameModel`` that paints all its cells in one call.

Qt's own painting calls into Python a dozen times a cell, and while a job is running each of those
calls waits its turn for the interpreter.
"""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QTableView

from ui import theme
from ui.widgets.table_model import FrameModel

_PADDING = 7


class FrameView(QTableView):
    def __init__(self, model: FrameModel) -> None:
        super().__init__()
        self._model = model
        self.setModel(model)

    def paintEvent(self, event: QPaintEvent) -> None:
        model, look, area = self._model, theme.current(), event.rect()
        height, elided = self.verticalHeader().defaultSectionSize(), self.fontMetrics().elidedText
        columns = [
            (at, left, width, model.alignment(at))
            for at in range(len(model.fields))
            if (left := self.columnViewportPosition(at)) <= area.right()
            and left + (width := self.columnWidth(at)) > area.left()
        ]
        if not columns or (first := self.rowAt(area.top())) < 0:
            return
        right = columns[-1][1] + columns[-1][2]
        selection = self.selectionModel().selection()
        selected = [range(part.top(), part.bottom() + 1) for part in selection.toList()]
        tops = range(self.rowViewportPosition(first), area.bottom() + 1, height)
        with QPainter(self.viewport()) as painter:
            painter.setPen(QColor(look.text))
            for row, top in zip(range(first, model.rowCount()), tops, strict=False):
                colour = look.flagged if model.is_marked(row) else (look.base, look.stripe)[row % 2]
                chosen = any(row in part for part in selected)
                painter.fillRect(0, top, right, height, QColor(look.selected if chosen else colour))
                for at, left, width, alignment in columns:
                    cell = QRect(left + _PADDING, top, width - 2 * _PADDING, height)
                    # A number that does not fit must not pass for a smaller one.
                    text = elided(model.text(row, at), Qt.TextElideMode.ElideRight, cell.width())
                    painter.drawText(cell, alignment | Qt.TextFlag.TextSingleLine.value, text)
