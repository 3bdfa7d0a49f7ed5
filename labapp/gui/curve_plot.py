"""I-V and P-V plots of measured points, with model curves laid over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import Qt

from labapp import palette

if TYPE_CHECKING:
    from fitting.diode import DiodeParameters


@dataclass(frozen=True)
class Overlay:
    label: str
    parameters: "DiodeParameters"
    colour: str
    dashed: bool = True


class CurvePlot(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.current_plot = self.addPlot(row=0, col=0)
        self.power_plot = self.addPlot(row=0, col=1)
        self.power_plot.setXLink(self.current_plot)
        for plot, label, unit in ((self.current_plot, "Current", "A"), (self.power_plot, "Power", "W")):
            plot.setLabel("bottom", "Voltage", "V")
            plot.setLabel("left", label, unit)
            plot.showGrid(x=True, y=True, alpha=0.15)
        self.current_plot.addLegend(offset=(10, -10))
        dots = {
            "pen": None,
            "symbol": "o",
            "symbolSize": 5,
            "symbolPen": None,
            "symbolBrush": palette.MEASURED,
        }
        self.current_points = self.current_plot.plot(name="measured", **dots)
        self.power_points = self.power_plot.plot(**dots)
        self.overlays: list[tuple[pg.PlotItem, pg.PlotDataItem]] = []

    def show_points(self, voltage: ArrayLike, current: ArrayLike) -> None:
        volts, amperes = np.asarray(voltage, dtype=float), np.asarray(current, dtype=float)
        valid = np.isfinite(volts) & np.isfinite(amperes)
        self.current_points.setData(volts[valid], amperes[valid])
        self.power_points.setData(volts[valid], volts[valid] * amperes[valid])

    def show_overlays(self, overlays: Sequence[Overlay]) -> None:
        for plot, item in self.overlays:
            plot.removeItem(item)
        self.overlays = []
        for overlay in overlays:
            volts = np.linspace(0, overlay.parameters.key_points().voc, 200)
            amperes = overlay.parameters.current(volts)
            style = Qt.PenStyle.DashLine if overlay.dashed else Qt.PenStyle.SolidLine
            pen = pg.mkPen(overlay.colour, width=2, style=style)
            self.overlays += [
                (
                    self.current_plot,
                    self.current_plot.plot(volts, amperes, pen=pen, name=escape(overlay.label)),
                ),
                (self.power_plot, self.power_plot.plot(volts, volts * amperes, pen=pen)),
            ]
