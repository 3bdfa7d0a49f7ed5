"""The Browse view: a run's curves as a table, as overlays, as trends and on the IEC 61853-1 grid; and its holds."""

from itertools import cycle

import numpy as np
from PyQt6.QtCore import QItemSelection, QItemSelectionModel, QPointF, Qt, pyqtSignal
from PyQt6.QtWidgets import QTableView, QTabWidget, QWidget

from fitting.arrays import Array, Mask
from fitting.curvefit.points import generator_signs
from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.core.quantities import QUANTITIES
from labapp.core.verdicts import VERDICTS
from labapp.gui import traces
from labapp.gui.document import Document
from labapp.gui.forms import Field, Form, choices, with_unit
from labapp.gui.holds.pages import HoldsPage, StabilityPage
from labapp.gui.jobs import Job
from labapp.gui.marks import SIMULATED, name_of
from labapp.gui.plots import Plot, Trace
from labapp.gui.tables import CELL_PADDING, selected_rows, style_table
from labapp.gui.views.curve_list import COLUMNS, CurveList
from labapp.gui.views.grid_page import GridPage
from labapp.gui.widgets import PlainLabel, View, button, column, combo_box, panel, present, row, splitter
from labapp.presentation import colours
from labapp.presentation.numbers import LABELS, counted, format_value, label_and_unit
from labapp.storage.overview import BY_AREA, FILED_UNDER, LISTED_QUANTITIES
from labapp.storage.snapshot import Table

_FILTERS = (
    Field("words", "Find", str, "name, sample, device, group or flag"),
    Field("verdict", "Verdict", {"": "any"} | choices(*VERDICTS)),
    Field("low", with_unit("From", "irradiance"), hint="any"),
    Field("high", with_unit("To", "irradiance"), hint="any"),
)
_LEGEND_COLUMNS = 4  # so that the trend's names take at most two lines
_LEGEND_ROOM = 0.55  # of the height of the points
_MOST_OVERLAID = 60
_MOST_NAMED = 6  # in the overlay's legend
_OVERLAY_COLOURS = (colours.MEASURED, colours.FIT, *colours.OTHERS[:3], colours.LEFT_OUT)
_TREND_AXES = {name: LABELS[name] for name in ("time", "irradiance", "temperature")} | {
    "curve": "Curve number"
}
_SIMULATED_COLUMN = COLUMNS.index("simulated")
_TIME_AXIS = ("Local time", "")
_NO_AXIS = ("", "")

# Each column is made as wide as a sample of its text, since measuring every row of a long run is slow.
_NUMBER_SAMPLE = "000.0 mW"
_WIDTH_SAMPLES = {
    "curve": "Curve 00",
    "time": "0000-00-00 00:00:00",
    "irradiance": format_value("irradiance", 1000.0),
    "temperature": f"{LABELS['temperature']} 0",
    "jsc": "00.00 mA/cm² 0",
    "name": "0" * 14,
    "sample": "0" * 14,
    "flags": "0" * 40,
    "simulated": f"{SIMULATED} 0",
}


class BrowseView(View):
    """Lists and filters the run's curves, overlays the selected ones, and plots a trend of those listed."""

    curve_opened = pyqtSignal(arguments=[])
    figure_wanted = pyqtSignal(arguments=[])

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._is_restoring_selection = False
        self.selected: list[int] = []  # curve numbers
        self.filters = Form(_FILTERS, in_a_row=True)
        self.model = CurveList()
        self.table = self._make_table()
        self.count = PlainLabel(wrap=True)
        self.figure_button = button(
            "Figure…", self.figure_wanted.emit, "Draw the selected curves for a paper."
        )
        self.overlay = Plot(traces.VOLTAGE, traces.CURRENT)
        self.quantity = combo_box({name: LABELS[name] for name in (*LISTED_QUANTITIES, *BY_AREA)})
        self.quantity.setCurrentText(LABELS["pmp"])
        self.across = combo_box(_TREND_AXES)
        self._timed = Plot(_TIME_AXIS, _NO_AXIS, legend=(-10, 1), legend_columns=_LEGEND_COLUMNS, dates=True)
        self._untimed = Plot(_NO_AXIS, _NO_AXIS, legend=(-10, 1), legend_columns=_LEGEND_COLUMNS)
        self.grid = GridPage()
        self.pages = QTabWidget()
        self.holds = HoldsPage(document)
        self.stability = StabilityPage(document)
        self.kinds = QTabWidget()
        self.job = Job(self, self.count.setText)
        self._lay_out()
        self._connect_signals()
        self._change_axes()

    def _make_table(self) -> QTableView:
        table = QTableView()
        style_table(table)
        table.setModel(self.model)
        header = present(table.horizontalHeader())
        header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        table.setSortingEnabled(True)
        for index, name in enumerate(COLUMNS):
            text_width = self.fontMetrics().horizontalAdvance(_WIDTH_SAMPLES.get(name, _NUMBER_SAMPLE))
            header.resizeSection(index, text_width + CELL_PADDING)
        header.moveSection(_SIMULATED_COLUMN, 1)  # in sight, beside the curve's number
        for place, name in enumerate((*FILED_UNDER, "direction"), 2):
            header.moveSection(header.visualIndex(COLUMNS.index(name)), place)
        for name in BY_AREA:
            before_pmp = header.visualIndex(COLUMNS.index("pmp"))
            header.moveSection(header.visualIndex(COLUMNS.index(name)), before_pmp)
        return table

    def _lay_out(self) -> None:
        axes = row(self.quantity, "against", self.across, None, "Click a point to open it.")
        trend = column(axes, self._timed, self._untimed)
        self.pages.addTab(panel(trend), "Trend")
        trend.setContentsMargins(6, 6, 6, 6)
        self.pages.addTab(self.grid, "IEC 61853-1 grid")
        lower = splitter("browse-plots", (self.overlay, 450), (self.pages, 550))
        listing = column(self.table, row(self.count, self.figure_button, grow=self.count))
        parts = splitter("browse", (panel(listing), 450), (lower, 550), vertical=True)
        curves = QWidget()
        curves.setLayout(column(self.filters, parts, grow=parts))
        self.kinds.setDocumentMode(True)
        self.kinds.addTab(curves, "Curves")
        self.kinds.addTab(self.holds, "Tracking and holds")
        self.kinds.addTab(self.stability, "Stability")
        self.setLayout(layout := column(self.kinds))
        layout.setContentsMargins(0, 2, 0, 0)

    def _connect_signals(self) -> None:
        self._document.grew.connect(self.invalidate)
        self._document.opened.connect(lambda: self._overlay([]))
        self.filters.edited.connect(self.refresh)
        self.model.modelReset.connect(self._select_again)
        present(self.table.selectionModel()).selectionChanged.connect(self._selection_changed)
        self.table.activated.connect(lambda index: self._open(int(self.model.order[index.row()]) + 1))
        self.pages.currentChanged.connect(self._show_page)
        for combo in (self.quantity, self.across):
            combo.currentIndexChanged.connect(self._change_axes)
        for plot in (self._timed, self._untimed):
            plot.clicked.connect(self._open_point)

    @property
    def trend(self) -> Plot:
        return self._timed if self.across.currentData() == "time" else self._untimed

    def refresh(self) -> None:
        overview = self._document.overview
        if overview.has_holds and not overview.count and self.kinds.currentIndex() == 0:
            self.kinds.setCurrentWidget(self.holds)
        try:
            kept = overview.matching(**self.filters.values())
        except InputError as error:
            self.count.setText(str(error))
            return
        bar = present(self.table.verticalScrollBar())
        was_at_end = 0 < bar.maximum() == bar.value()
        self.model.show(overview, kept)
        simulated = overview.columns["simulated"]
        self.table.setColumnHidden(_SIMULATED_COLUMN, not simulated.any())
        for name in (*FILED_UNDER, "direction"):
            self.table.setColumnHidden(COLUMNS.index(name), not any(overview.columns[name]))
        for name in BY_AREA:
            self.table.setColumnHidden(COLUMNS.index(name), not np.isfinite(overview.columns[name]).any())
        if was_at_end:
            self.table.scrollToBottom()
        self.count.setText(_count_sentence(int(kept.sum()), overview.count, int(simulated[kept].sum())))
        if not self.selected and kept.any():
            last_number = int(np.flatnonzero(kept)[-1]) + 1
            self._draw_overlay([last_number])
        has_times = np.isfinite(overview.columns["time"]).any()
        if overview.count and not has_times and self.across.currentData() == "time":
            self.across.setCurrentText(_TREND_AXES["curve"])
        self._show_page()

    def _change_axes(self) -> None:
        for plot in (self._timed, self._untimed):
            plot.setVisible(plot is self.trend)
            plot.enableAutoRange()
        self._show_page()

    def _trend_points(self) -> tuple[Array, Array]:
        """x and y for every curve of the run; y is NaN for those that are filtered out."""
        columns = self.model.overview.columns
        name = self.quantity.currentData()
        values = columns[name]
        if QUANTITIES[name].shown_as == "percent":
            values = 100 * values
        return columns[self.across.currentData()].astype(float), np.where(self.model.kept, values, np.nan)

    def _show_page(self) -> None:
        if self.pages.currentWidget() is self.grid:
            self.grid.show_counts(self.model.overview, self.model.kept)
        else:
            self._show_trend()

    def _show_trend(self) -> None:
        columns = self.model.overview.columns
        across = self.across.currentData()
        per_area = bool(columns["per_area"].size and columns["per_area"].all())
        self.trend.label_axes(
            _TIME_AXIS if across == "time" else label_and_unit(across),
            label_and_unit(self.quantity.currentData(), per_area),
        )
        x, y = self._trend_points()
        good = columns["verdict"] == "good"
        drawn = []
        series = _series_of(columns, np.isfinite(y))
        for (name, is_its), colour in zip(series.items(), colours.SERIES, strict=False):
            sound, doubtful = is_its & good, is_its & ~good
            drawn.append(Trace(x[sound], y[sound], "cloud", colour, name))
            drawn.append(Trace(x[doubtful], y[doubtful], "crosses", colour if name else colours.FIT))
        if np.isfinite(y[~good]).any():
            colour = colours.LEFT_OUT if len(series) > 1 else colours.FIT
            drawn.append(Trace(x[:0], y[:0], "crosses", colour, "with a warning"))
        if (
            len(series) > 1
        ):  # a line of one point cannot be seen, but keeps room for the legend above the rest
            top = int(np.nanargmax(y))
            room = _LEGEND_ROOM * (y[top] - np.nanmin(y))
            drawn.append(Trace(x[[top]], y[[top]] + room, "thin"))
        self.trend.show_traces(drawn)

    def _selection_changed(self) -> None:
        if not self._is_restoring_selection:
            numbers = self.model.order[selected_rows(self.table)] + 1
            self._overlay(sorted(numbers.tolist()))

    def _select_again(self) -> None:
        """Select the same curves after the rows have changed. Whole spans are far quicker than single rows."""
        is_selected = np.isin(self.model.order + 1, self.selected)
        edges = np.flatnonzero(np.diff(is_selected, prepend=False, append=False)).tolist()
        spans = QItemSelection()
        for first, end in zip(edges[::2], edges[1::2], strict=True):
            spans.select(self.model.index(first, 0), self.model.index(end - 1, len(COLUMNS) - 1))
        self._is_restoring_selection = True
        present(self.table.selectionModel()).select(spans, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._is_restoring_selection = False
        if is_selected.sum() != len(self.selected):  # a filter has hidden some
            self._selection_changed()

    def _overlay(self, numbers: list[int]) -> None:
        self.selected = numbers
        stride = 1 + len(numbers) // (_MOST_OVERLAID + 1)
        self._draw_overlay(numbers[::stride])

    def _draw_overlay(self, numbers: list[int]) -> None:
        path = self._document.path

        def load(_: object) -> list[Trace]:
            if not numbers:
                return []
            with self._document.keeper.snapshot(path) as snapshot:
                curves = list(snapshot.curves(numbers))
            named = len(curves) <= _MOST_NAMED
            return [_overlaid(curve, colour, named) for curve, colour in zip(curves, cycle(_OVERLAY_COLOURS))]

        self.job.submit(load, self.overlay.show_traces)

    def _open_point(self, place: QPointF) -> None:
        index = self.trend.nearest(place, *self._trend_points())
        if index is not None:
            self._open(index + 1)

    def _open(self, number: int) -> None:
        self._document.show_number(number)
        self.curve_opened.emit()


def _series_of(columns: Table, is_plotted: Mask) -> dict[str, Mask]:
    """The curves of each device; if the colours are too few, of each group or substrate; or else all, as ""."""
    for key in ("device", "group", "substrate"):
        names = sorted(set(columns[key][is_plotted]))
        if 1 < len(names) <= len(colours.SERIES):
            return {name or f"no {key}": columns[key] == name for name in names}
    return {"": is_plotted}


def _count_sentence(listed: int, total: int, simulated: int) -> str:
    if not total:
        return "This run has no curves yet. They appear here as they are saved, also by another program."
    count = f"{listed:,} of {counted(total, 'curve')}"
    if 0 < simulated == listed:
        count += f", all {SIMULATED}"
    elif simulated:
        count += f", {simulated:,} of them {SIMULATED}"
    return (
        f"{count}. Select rows to overlay them (up to {_MOST_OVERLAID} are drawn); double-click to open one."
    )


def _overlaid(curve: Curve, colour: str, named: bool) -> Trace:
    """A curve as a line in the generator convention, which is worked out here because it may have no fit."""
    points = traces.measured(curve)
    valid = np.isfinite(points.x)
    voltage = points.x[valid]
    current = points.y[valid]
    if voltage.size > 1:
        voltage_sign, current_sign = generator_signs(voltage, current)
        voltage = voltage_sign * voltage
        current = current_sign * current
    if named:
        return Trace(voltage, current, "line", colour, name_of(curve))
    return Trace(voltage, current, "thin", colour)
