"""A plot that is given its traces whole, and follows the theme."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QPalette
from PyQt6.QtWidgets import QApplication

from fitting.arrays import Array
from fitting.curvefit.points import valid_readings
from labapp.gui.theme import is_dark
from labapp.presentation import colours
from labapp.presentation.numbers import unit_of

Style = Literal["points", "cloud", "crosses", "mark", "line", "dashed", "thin", "band"]
_MOST_DOTS = 600  # more "points" are drawn as a line, which is far quicker
_SYMBOLS = {"points": ("o", 6), "cloud": ("o", 5), "crosses": ("x", 8), "mark": ("d", 14)}
_REACH = 12  # pixels from the pointer within which a point is picked
_LONGEST_LABEL = 44  # characters in the legend
_PREFIXED_UNITS = ("A", "V", "W", "Ω")  # an axis whose unit starts so may scale it, as in mA/cm²


@dataclass(frozen=True)
class Trace:
    """A line, a set of points or the outline of a band, to draw.

    With no `colour` it takes the text's; with a `label` it is in the legend.
    """

    x: Array
    y: Array
    style: Style = "points"
    colour: str = colours.MEASURED
    label: str = ""


@dataclass
class _Slot:
    """One of pyqtgraph's items, which are reused because making or restyling one is slow."""

    item: pg.PlotDataItem
    style: str = ""
    colour: str = ""


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """Draws a list of traces, without their invalid readings. A double click undoes any zooming."""

    clicked = pyqtSignal(QPointF, arguments=["place"])

    def __init__(
        self,
        x: tuple[str, str],
        y: tuple[str, str],
        *,
        legend: tuple[int, int] = (10, -10),
        legend_columns: int = 1,
        dates: bool = False,
    ) -> None:
        """`x` and `y` are a name and a unit. `legend` is its offset from the top left, or if negative the far side."""
        super().__init__(axisItems={"bottom": pg.DateAxisItem()} if dates else None, enableMenu=False)
        self.traces: list[Trace] = []
        self._slots: list[_Slot] = []
        self._legend_labels: dict[int, str] | None = None  # by slot; None if the legend must be made afresh
        self._legend = self.addLegend(offset=legend, verSpacing=-4, colCount=legend_columns)
        self.setMinimumSize(160, 110)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.plotItem.layout.setContentsMargins(4, 10, 12, 4)
        self.getAxis("left").setWidth(62)
        for side in ("left", "bottom"):
            self.getAxis(side).setStyle(maxTickLevel=1)
        self.showGrid(x=True, y=True, alpha=0.12)
        self.label_axes(x, y)
        self.scene().sigMouseClicked.connect(self._click)
        self.restyle()

    def label_axes(self, x: tuple[str, str], y: tuple[str, str]) -> None:
        for side, (name, unit) in (("bottom", x), ("left", y)):
            axis = self.getAxis(side)
            prefixed = unit.startswith(_PREFIXED_UNITS) and unit != unit_of("irradiance") and not axis.logMode
            axis.enableAutoSIPrefix(prefixed)
            if not prefixed:
                axis.autoSIPrefixScale = 1.0
                axis.labelUnitPrefix = ""
            axis.setLabel(name, unit or None)

    def restyle(self) -> None:
        """Take the theme's colours, and draw everything again."""
        palette = QApplication.palette()
        text = palette.color(QPalette.ColorRole.Text)
        self._text_colour: str = text.name()
        self.setBackground(palette.color(QPalette.ColorRole.Base))
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(text)
            self.getAxis(side).setTextPen(text)
        self._legend.setLabelTextColor(text)
        self._legend.setPen(pg.mkPen(128, 128, 128, 90))
        self._legend_labels = None
        traces = self.traces
        self.traces = []  # so that none counts as drawn already
        self.show_traces(traces)

    def show_traces(self, traces: Sequence[Trace]) -> None:
        """Replace what is drawn. A trace that is the same object as before, at the same index, costs nothing."""
        before = self.traces
        self.traces = list(traces)
        while len(self._slots) < len(traces):
            self._slots.append(_Slot(self.plot()))
        for index, trace in enumerate(traces):
            is_drawn = index < len(before) and trace is before[index]
            if not is_drawn:
                self._draw(trace, self._slots[index])
        for spare in self._slots[len(traces) :]:
            if spare.item.xData is not None:
                spare.item.setData([], [])
        self._update_legend()

    def _draw(self, trace: Trace, slot: _Slot) -> None:
        valid = valid_readings(trace.x, trace.y)
        style = trace.style
        if style == "points" and valid.sum() > _MOST_DOTS:
            style = "thin"
        colour = trace.colour or self._text_colour
        if trace.colour == colours.MEASURED and is_dark():
            colour = colours.MEASURED_ON_DARK
        options = {}
        if style != slot.style or colour != slot.colour:
            options = {"fillLevel": None} | _drawing_options(style, colour)
            slot.style = style
            slot.colour = colour
        slot.item.setData(trace.x[valid], trace.y[valid], **options)
        if style in _SYMBOLS and not valid.any():  # with no points, the legend's sample would not be styled
            slot.item.scatter.setBrush(colour)
            slot.item.scatter.setPen(None)

    def _update_legend(self) -> None:
        labels = {index: trace.label for index, trace in enumerate(self.traces) if trace.label}
        if labels == self._legend_labels:
            return
        self._legend_labels = labels
        self._legend.clear()
        self._legend.setVisible(bool(labels))
        for index, label in labels.items():
            self._legend.addItem(self._slots[index].item, escape(label[:_LONGEST_LABEL]))

    def nearest(self, place: QPointF, x: ArrayLike, y: ArrayLike) -> int | None:
        """The index of the point within reach of a `place` in view coordinates."""
        width, height = self.getViewBox().viewPixelSize()
        with np.errstate(all="ignore"):
            heights = np.log10(y) if self.getAxis("left").logMode else np.asarray(y)
            distance = np.hypot((np.asarray(x) - place.x()) / width, (heights - place.y()) / height)
        return int(np.nanargmin(distance)) if (distance < _REACH).any() else None

    def _click(self, event: Any) -> None:
        box = self.getViewBox()
        is_inside = box.sceneBoundingRect().contains(event.scenePos())
        if event.double():
            box.enableAutoRange()
        elif event.button() == Qt.MouseButton.LeftButton and is_inside:
            self.clicked.emit(box.mapSceneToView(event.scenePos()))


def _drawing_options(style: str, colour: str) -> dict[str, Any]:
    if style in _SYMBOLS:
        symbol, size = _SYMBOLS[style]
        return {
            "pen": None,
            "symbol": symbol,
            "symbolSize": size,
            "symbolPen": None,
            "symbolBrush": colour,
            "antialias": True,
        }
    if style == "band":
        shade = pg.mkColor(colour)
        shade.setAlphaF(colours.BAND_OPACITY)
        return {
            "pen": pg.mkPen(shade),
            "symbol": None,
            "fillLevel": "enclosed",
            "fillBrush": shade,
            "antialias": False,
        }
    dashes = Qt.PenStyle.DashLine if style == "dashed" else Qt.PenStyle.SolidLine
    return {
        "connect": "all",
        "skipFiniteCheck": True,
        "pen": pg.mkPen(colour, width=1 if style == "thin" else 1.8, style=dashes),
        "symbol": None,
        "antialias": style != "thin",
    }
