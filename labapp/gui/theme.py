"""The light and the dark look."""

from PyQt6.QtGui import QColor, QPainter, QPalette
from PyQt6.QtWidgets import QApplication, QProxyStyle, QStyle, QStyleOption, QWidget

Role = QPalette.ColorRole
_TICK_BOXES = (
    QStyle.PrimitiveElement.PE_IndicatorCheckBox,
    QStyle.PrimitiveElement.PE_IndicatorItemViewItemCheck,
)
_COLOURS = {  # light, dark
    (Role.Window, Role.AlternateBase): ("#f3f4f6", "#2a2d32"),
    (Role.Base, Role.ToolTipBase): ("#ffffff", "#1c1e22"),
    (Role.Button,): ("#f8f9fa", "#2d3036"),
    (Role.WindowText, Role.Text, Role.ButtonText, Role.ToolTipText): ("#1b1d21", "#e4e6ea"),
    (Role.PlaceholderText,): ("#737880", "#969ca6"),
    (Role.Highlight,): ("#0072b2", "#2b7fb8"),
    (Role.HighlightedText,): ("#ffffff", "#ffffff"),
}


class Style(QProxyStyle):
    """Fusion, with tick boxes that show on a dark ground."""

    def __init__(self) -> None:
        super().__init__("Fusion")

    def drawPrimitive(
        self,
        element: QStyle.PrimitiveElement,
        option: QStyleOption | None,
        painter: QPainter | None,
        widget: QWidget | None = None,
    ) -> None:
        super().drawPrimitive(element, option, painter, widget)
        if element in _TICK_BOXES and option and painter and is_dark():
            painter.save()
            painter.setPen(QColor("#8a8f98"))
            painter.drawRect(option.rect.adjusted(0, 0, -1, -1))
            painter.restore()


def apply_theme(dark: bool) -> None:
    palette = QPalette(
        QColor(_COLOURS[Role.Button,][dark]), QColor(_COLOURS[Role.Window, Role.AlternateBase][dark])
    )
    for roles, colours in _COLOURS.items():
        for role in roles:
            palette.setColor(role, QColor(colours[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#8a8f98"))
    QApplication.setPalette(palette)


def is_dark() -> bool:
    return QApplication.palette().color(Role.Window).lightness() < 128


def badge(background: str, text: str = "white") -> str:
    """A style sheet for a coloured label, the same in both themes."""
    return f"background: {background}; color: {text}; border-radius: 4px; padding: 5px 12px;"
