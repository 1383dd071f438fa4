"""The line above everything else: who did, what buyers paid, and who could."""

from ui.session import Session, Topic
from ui.views.base import View
from ui.widgets.basics import label, row, tooltip


class VerdictView(View):
    topics = Topic.RUN

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.verdict = label(role="heading", wrap=True)
        self.body.setLayout(row((self.verdict, 1), margin=2))

    def refresh(self, changed: Topic) -> None:
        summary = self.session.run.summary
        self.verdict.setText(summary.verdict())
        self.verdict.setToolTip(tooltip("\n".join(summary.grounds())))
