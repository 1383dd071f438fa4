"""Mark the selected flag, or its episode, and write a note."""

from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QDialog, QPlainTextEdit

from analytics.arrays import Ints
from monitor.columns import INTERVAL
from monitor.episodes import DECISION
from monitor.field import text
from monitor.review import STATUSES, Review, current_user
from ui.session import Session, Topic
from ui.views.base import View
from ui.widgets.basics import button, chooser, column, label, row, tooltip
from ui.widgets.table import Table

_HISTORY = (
    text("decided_at", "When (UTC)", ""),
    text("decided_by", "By", ""),
    DECISION,
    INTERVAL,
    text("note", "Note", ""),
)


class DecisionBox(View):
    topics = Topic.SELECTION | Topic.DECISIONS

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.scope, self.note = chooser(["Whole episode", "This flag only"]), QPlainTextEdit()
        self.state = label(role="muted", wrap=True)
        self.note.setPlaceholderText("Write a note, then choose a decision to store both")
        self.note.setTabChangesFocus(True)
        self.note.setFixedHeight(self.fontMetrics().height() * 2 + 14)
        self.buttons = {
            status: button(status.title(), partial(self._decide, status)) for status in STATUSES
        }
        self.history = button("History", self._show_history)
        self._flag: pd.Series[str] | None = None
        #: Notes typed but not yet stored, by episode, so that looking elsewhere loses nothing.
        self._drafts: dict[tuple[object, ...], str] = {}
        self._key: tuple[object, ...] = ()
        self._stored = ""
        self.note.textChanged.connect(self._keep_draft)
        choices = row((self.scope, 1), *self.buttons.values(), spacing=4)
        self.body.setLayout(
            column(row((self.state, 1), self.history), self.note, choices, spacing=4)
        )

    @property
    def has_drafts(self) -> bool:
        return bool(self._drafts)

    def refresh(self, changed: Topic) -> None:
        flags = self.session.selected_flags()
        self.message.say()
        self.body.setVisible(bool(len(flags)))
        self._flag = flag = flags.iloc[0] if len(flags) else None
        if flag is None:
            return
        decided = not pd.isna(flag["decided_at"])
        by = (
            f" by {flag['decided_by']}, {flag['decided_at'][:16].replace('T', ' ')} UTC"
            if decided
            else ""
        )
        self.state.setText(f"Episode {flag['rank']} ({flag['test']}): {flag['status']}{by}")
        flags, episode = self.session.flags, self._in_episode()
        self.history.setEnabled(not flags["decided_at"].array[episode].isna().all())
        self.history.setToolTip(
            tooltip(f"Decisions are kept in {Review(self.session.case.path).file}")
        )
        self._key = (
            self.session.case.path,
            flag["subject"],
            flag["test"],
            flags["interval"].iloc[episode[0]],
        )
        self._stored = flag["note"] if decided else ""
        if self.note.toPlainText() != (wanted := self._drafts.get(self._key, self._stored)):
            self.note.setPlainText(wanted)

    def _keep_draft(self) -> None:
        self._drafts[self._key] = self.note.toPlainText()
        if self._drafts[self._key] == self._stored:
            del self._drafts[self._key]

    def _in_episode(self) -> Ints:
        assert self._flag is not None
        return np.flatnonzero(self.session.flags["rank"].to_numpy() == self._flag["rank"])

    def _episode(self) -> pd.DataFrame:
        return self.session.flags.iloc[self._in_episode()]

    def _decide(self, status: str) -> None:
        flags = (
            self._episode()
            if self.scope.currentIndex() == 0
            else self.session.selected_flags().head(1)
        )
        key = self._key
        with self.message.catching():
            self.session.decide(flags, status, self.note.toPlainText(), current_user())
            self._drafts.pop(key, None)

    def _show_history(self) -> None:
        history = self.session.history.merge(self._episode()[["interval", "subject", "test"]])
        # One row a decision, however many flags it covered.
        groups = history.groupby(["decided_at", "decided_by", "status", "note"])["interval"]
        spans = groups.agg(
            lambda labels: " to ".join(dict.fromkeys([labels.iloc[0], labels.iloc[-1]]))
        )
        rows = spans.reset_index()[::-1]
        dialog, table = QDialog(self), Table()
        table.show_rows(
            _HISTORY, rows.assign(decided_at=rows["decided_at"].str[:19].str.replace("T", " ")), ""
        )
        dialog.setWindowTitle("History of decisions")
        dialog.setLayout(column(table))
        dialog.resize(950, 320)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
