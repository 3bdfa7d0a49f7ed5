"""The Summary view: the statistics of the run's devices. Its page is made when first shown, for a quick start."""

from typing import TYPE_CHECKING

from PyQt6.QtGui import QHideEvent

from labapp.gui.document import Document
from labapp.gui.widgets import View, column, present

if TYPE_CHECKING:
    from labapp.gui.views.summary_page import SummaryPage


class SummaryView(View):
    """Holds a `SummaryPage`, and has it read the run whenever that has changed and the view can be seen."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.page: SummaryPage | None = None
        self.setLayout(column())
        document.grew.connect(self.invalidate)

    def refresh(self) -> None:
        if self.page is None:
            from labapp.gui.views.summary_page import SummaryPage

            self.page = SummaryPage(self._document)
            present(self.layout()).addWidget(self.page)
        self.page.follow_run()

    def hideEvent(self, event: QHideEvent | None) -> None:
        """Fitting a long run is not worth going on with unseen."""
        if self.page is not None and self.page.job.busy:
            self.page.job.cancel()
            self._stale = True
