"""Small widgets and layout helpers that several views use."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFrame,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from labapp.gui.theme import badge, is_dark

_NOTE = badge("#dcecf7", "#10354d"), badge("#1f3f55", "#dcecf7")  # light, dark
_WARNING = badge("#ffe2c7", "#5c2400"), badge("#6e3608", "#ffe9d4")
T = TypeVar("T")
Part = QWidget | QBoxLayout | str | None


def present(value: T | None) -> T:
    """Qt's getters are typed as optional."""
    assert value is not None
    return value


def tooltip(text: str) -> str:
    """Wrapped, and never taken for HTML."""
    return f"<p>{escape(text)}</p>" if text else ""


class PlainLabel(QLabel):
    """Never takes users' text for HTML."""

    def __init__(self, text: str = "", *, wrap: bool = False, bold: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.setText(text)
        if wrap:
            self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self.setMinimumWidth(50)
        font = self.font()
        font.setBold(bold)
        self.setFont(font)


class Banner(PlainLabel):
    """A message in place. It takes no room while it has none."""

    def __init__(self) -> None:
        super().__init__(wrap=True)
        self.say()

    def say(self, text: str = "") -> None:
        self._show(text, _NOTE)

    def warn(self, text: str) -> None:
        self._show(text, _WARNING)

    def restyle(self) -> None:
        if (style := self._styles[is_dark()]) != self.styleSheet():
            self.setStyleSheet(style)

    def _show(self, text: str, styles: tuple[str, str]) -> None:
        self._styles = styles
        self.restyle()
        self.setText(text[:900])
        self.setVisible(bool(text))


class View(QWidget):
    """Redraws only while it can be seen."""

    _stale = True

    def invalidate(self) -> None:
        self._stale = not self.isVisible()
        if not self._stale:
            self.refresh()

    def refresh(self) -> None:
        raise NotImplementedError

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._stale:
            self.invalidate()


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setToolTip(tooltip(tip))
    made.clicked.connect(lambda: action())
    return made


def tick_box(text: str, action: Callable[[], object], tip: str = "") -> QCheckBox:
    """`action` follows the user's clicks only."""
    made = QCheckBox(text)
    made.setToolTip(tooltip(tip))
    made.clicked.connect(lambda: action())
    return made


def combo_box(choices: dict[str, str] | None = None) -> QComboBox:
    """Shows the values of `choices`, and has their keys as data. Long entries do not widen it."""
    made = QComboBox()
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(min(max(map(len, (choices or {}).values()), default=8), 14))
    for key, text in (choices or {}).items():
        made.addItem(text, key)
    return made


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], grow: Part) -> QBoxLayout:
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QBoxLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(PlainLabel(part) if isinstance(part, str) else part, int(part is grow))
    return layout


def row(*parts: Part, grow: Part = None) -> QBoxLayout:
    """Text becomes a label, and None a stretch."""
    return _filled(QHBoxLayout(), parts, grow)


def column(*parts: Part, grow: Part = None) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, grow)


def panel(layout: QBoxLayout, title: str = "") -> QWidget:
    made = QGroupBox(title) if title else QWidget()
    layout.setContentsMargins(*[6 if title else 0] * 4)
    made.setLayout(layout)
    return made


def scrolling(layout: QBoxLayout, width: int = 0) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(panel(layout))
    layout.setContentsMargins(4, 4, 4, 4)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setMinimumWidth(width)
    return area


def splitter(name: str, *parts: tuple[QWidget, int], vertical: bool = False) -> QSplitter:
    """Each part with its size. The window remembers the sizes by `name`."""
    made = QSplitter(Qt.Orientation.Vertical if vertical else Qt.Orientation.Horizontal)
    made.setObjectName(name)
    made.setChildrenCollapsible(False)
    made.setHandleWidth(8)
    for widget, _ in parts:
        made.addWidget(widget)
    made.setSizes([size for _, size in parts])
    return made


def choose_files(
    parent: QWidget,
    title: str,
    start: Path,
    kinds: str,
    chosen: Callable[[list[Path]], object],
    mode: QFileDialog.FileMode = QFileDialog.FileMode.ExistingFile,
) -> None:
    """Returns at once; `chosen` is called later, if at all."""
    dialog = QFileDialog(parent, title, str(start), kinds)
    dialog.setFileMode(mode)
    if mode == QFileDialog.FileMode.AnyFile:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)  # nothing is replaced without its own tick
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.filesSelected.connect(lambda names: chosen([Path(name) for name in names]))
    dialog.setModal(False)
    dialog.show()
