from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from known_batch import AREA, batch, run_of, scan, true_efficiency
from PyQt6.QtWidgets import QDialog

import labapp
from labapp.gui.views.curve_list import COLUMNS


@pytest.mark.exhaustive
def test_the_view_shows_every_point_and_names_the_dead(user):
    window = user.open(Path(batch()))
    assert window.summary.page is None  # so that the window starts quickly
    page = user.view(window.summary).page
    assert page.headline.text() == "11 devices: 9 working, 2 dead (t9, c9)."
    assert "t9 (shorted), c9 (open)" in page.notes.toPlainText()
    assert [row[1:4] for row in page.statistics.rows()[:2]] == [
        ["control", way, "4"] for way in ("reverse", "forward")
    ]
    points = [trace.y.size for trace in page.plots.plots["efficiency"].traces if trace.style == "points"]
    assert points == [4, 4, 5, 5]
    assert [trace.label for trace in page.plots.best.traces] == ["t4 reverse", "t4 forward"]


@pytest.mark.exhaustive
def test_devices_are_regrouped_and_the_table_saved(user):
    page = user.view(user.open(Path(batch())).summary).page
    page.pages.setCurrentIndex(2)
    user.click(page.assign_button)
    assert "Select some devices" in page.message.text()
    page.filing.set("name", "<b>new")
    for name in ("c9", "t4"):  # the first has no curve, but only its contact check
        page.devices.selectRow([row[0] for row in page.devices.rows()].index(name))
        user.click(page.assign_button)
        user.settle()
    row = labapp.summarise("batch.h5", only="<b>new").records()[0]
    assert (row["n"], row["dead_devices"]) == (1, {"c9": "open"})
    assert "Best device: t4 (<b>new)" in page.notes.toPlainText()

    page.options.set("by", "substrate")
    user.settle()
    user.click(page.save(".xlsx").run_button)
    user.settle()
    assert openpyxl.load_workbook("batch-summary.xlsx")["statistics"]["A2"].value == "C0"


@pytest.mark.exhaustive
def test_a_figure_of_the_curves_selected_in_browse(user):
    window = user.open(Path(batch()))
    browse = user.view(window.browse)
    browse.filters.set("words", "T1 treated")
    browse.table.selectAll()
    user.click(browse.figure_button)
    (dialog,) = window.findChildren(QDialog)
    user.click(dialog.run_button)
    user.settle()
    drawn = Path("batch-jv.svg").read_text("utf-8")
    assert [name for name in ("c1", "t0", "t1", "t3") if f">{name}<" in drawn] == ["t1", "t3"]


def test_a_run_with_no_curves_says_so(user):
    window = user.open()
    assert "no curves yet" in user.view(window.summary).page.headline.text()


@pytest.mark.exhaustive
def test_only_new_and_changed_curves_are_fitted_again(user):
    window = user.open(Path(run_of([scan("a"), scan("b")])))
    page = user.view(window.summary).page

    def fits():
        return [device.best_scan.fit for device in page.summary.devices]

    a, b = fits()
    with window.keeper.writing(window.document.path) as run:
        run.add_curve(scan("c"), save=False)
        run.annotate(2, area=AREA / 2)
    page.follow_run()
    user.settle()
    assert len(fits()) == 3 and fits()[0] is a
    assert fits()[1].efficiency == pytest.approx(2 * b.efficiency)


@pytest.mark.exhaustive
def test_the_best_curve_is_drawn_through_voc_however_few_its_points(user):
    curve = scan("a")
    kept = (curve.current > 0) | (curve.voltage == curve.voltage.max())
    coarse = replace(curve, voltage=curve.voltage[kept], current=curve.current[kept], irradiance=None)
    (line,) = user.view(user.open(Path(run_of([coarse]))).summary).page.plots.best.traces
    assert np.nanmin(line.y) < 0


@pytest.mark.exhaustive
def test_browse_tells_devices_apart_and_their_report_is_of_the_whole_run(user):
    curves = [scan(name, 22, way) for name in "ab" for way in ("reverse", "forward")]
    window = user.open(Path(run_of(curves)))
    window.document.fit_the_rest()
    user.wait(lambda: np.isfinite(window.document.overview.columns["pmp"]).sum() == 4)
    browse = user.view(window.browse)
    named = {trace.label: trace.colour for trace in browse.trend.traces if trace.label}
    assert named["a"] != named["b"]
    assert browse.overlay.traces[0].label.startswith("b forward, ")
    last = {name: browse.model.index(3, place).data() for place, name in enumerate(COLUMNS)}
    assert last["direction"] == "forward" and last["jsc"].startswith("21.99")
    assert float(last["efficiency"].removesuffix("%")) == pytest.approx(
        100 * true_efficiency(22, "forward"), rel=1e-3
    )
    assert window.open_task("ReportDialog").form.text("scope") == "all"
