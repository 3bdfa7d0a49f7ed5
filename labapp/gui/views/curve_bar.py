"""Names the shown curve, and steps through the run."""

from PyQt6.QtWidgets import QSizePolicy, QWidget

from labapp.gui.document import Document
from labapp.gui.marks import SIMULATED
from labapp.gui.widgets import PlainLabel, button, row


class CurveBar(QWidget):
    """Previous, Next, and the title of the shown curve."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._previous = button("Previous", lambda: document.step(-1), "Ctrl+PgUp")
        self._next = button("Next", lambda: document.step(1), "Ctrl+PgDown")
        self._title = PlainLabel(bold=True)
        self._title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout = row(self._previous, self._next, self._title, grow=self._title)
        self.setLayout(layout)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        document.curve_changed.connect(self._update)
        document.grew.connect(self._update)
        self._update()

    def _update(self) -> None:
        curve = self._document.shown.curve if self._document.shown else None
        number = curve.number if curve and curve.number else 0
        count = max(self._document.overview.count, number)
        self._previous.setEnabled(number > 1)
        self._next.setEnabled(0 < number < count)
        if curve is None:
            self._title.setText("No curve")
            return
        parts = [f"Curve {number} of {count}"]
        if curve.is_simulated:  # early, as the end of a long title is cut off
            parts.append(SIMULATED)
        if curve.name != f"curve {number}":
            parts.append(curve.name)
        parts += [curve.device, curve.sample]
        if curve.module:
            parts.append(curve.module.name)
        self._title.setText(" · ".join(part for part in parts if part))
