from dataclasses import replace
from pathlib import Path

import known_curves
import numpy as np
import pytest
from known_two_diodes import MODULE_2, lit_curve
from pvlib import pvsystem
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtWidgets import QApplication
from support import MODULE, true_curve, true_points

import labapp
from labapp.presentation.tables import compared_curves


def curve_at(irradiance=1000.0, **details):
    voltage, current = true_curve((MODULE[0] * irradiance / 1000, *MODULE[1:]), 50, noise=1e-4)
    conditions = {"irradiance": np.full(50, irradiance), "temperature": np.full(50, 25.0)}
    return labapp.Curve(voltage, current, **conditions, **details)


def store(*curves):
    with labapp.open_run("run.h5", "a") as run:
        for curve in curves:
            run.add_fit(run.add_curve(curve).number, labapp.analyse(curve))
    return Path("run.h5")


@pytest.mark.exhaustive
def test_a_clicked_point_is_left_out_and_the_fit_can_be_kept(user):
    curve = curve_at()
    curve.current[20] -= 1.5
    window = user.open(store(curve))
    view = user.view(window.fit)
    assert "glitch" in window.document.shown.fit.flags
    user.click(view.switches["keep_all"])
    user.wait(lambda: window.document.shown.fit.rmse > 0.1)
    user.click_point(view.plot, curve.voltage[20], curve.current[20])
    user.wait(lambda: window.document.shown.fit.rmse < 0.002)
    assert window.document.shown.fit.parameters.resistance_series == pytest.approx(MODULE[2], rel=0.01)
    user.click(view.keep)
    user.settle()
    window.close()
    assert np.flatnonzero(~user.open(Path("run.h5")).document.shown.fit.used).tolist() == [20]


@pytest.mark.exhaustive
def test_a_range_and_a_held_parameter_refit_at_once(user, qtbot):
    curve = curve_at()
    window = user.open(store(curve))
    view = user.view(window.fit)
    user.click(view.limit)
    view.region.setRegion((10, 36))
    user.settle()
    assert window.document.shown.fit.used.tolist() == ((curve.voltage >= 10) & (curve.voltage <= 36)).tolist()
    entry = view.holds.entries["resistance_series"]
    entry.clear()
    qtbot.keyClicks(entry, "0,25")
    qtbot.keyClick(entry, Qt.Key.Key_Return)
    user.settle()
    assert view.parameters.rows()[2] == ["Rs", "250 mΩ", "held"]


@pytest.mark.exhaustive
def test_a_stored_fit_offers_the_range_that_leaves_out_a_bad_tail(user):
    curve = labapp.Curve(*known_curves.long_tail(np.random.default_rng(0)))
    lowest, highest = labapp.analyse(curve).suggested_range
    window = user.open(store(curve))
    view = user.view(window.fit)
    assert window.document.shown.fit.suggested_range == (lowest, highest)
    user.click(view.take_range)
    user.settle()
    fit = window.document.shown.fit
    assert fit.verdict == "Good fit."
    assert fit.used.tolist() == ((curve.voltage >= lowest) & (curve.voltage <= highest)).tolist()
    assert view.limit.isChecked() and not view.take_range.isVisible()


@pytest.mark.exhaustive
def test_density_and_log_scale(user):
    voltage = np.linspace(1, 38, 50)
    current = pvsystem.i_from_v(voltage, 0.0, *MODULE[1:])
    window = user.open(store(curve_at(area=100.0), labapp.Curve(voltage, current, dark=True)))
    view = user.view(window.fit)
    assert view.plot.getAxis("left").logMode
    window.document.step(-1)
    user.settle()
    assert not view.plot.getAxis("left").logMode
    user.click(view.density)
    assert view.plot.traces[0].y[0] == pytest.approx(true_points()["isc"] / 100, rel=1e-3)


@pytest.mark.exhaustive
def test_a_density_that_was_fitted_with_an_area_is_divided_by_it_once(user):
    voltage, density = true_curve((0.04, 1e-12, 0.5, 2000.0, 0.0265), 50)
    with labapp.open_run("run.h5", "a") as run:
        run.add_curve(labapp.Curve(voltage, density, is_density=True))
        list(labapp.fit_run(run, area=4.0))
    view = user.view(user.open(Path("run.h5")).fit)
    assert view.plot.traces[0].y == pytest.approx(4 * density)
    assert np.abs(view.residual_plot.traces[0].y).max() < 1e-6
    user.click(view.density)
    assert view.plot.traces[0].y == pytest.approx(density)


def test_the_point_under_the_cursor_is_read_out_in_the_axis_units(user):
    window = user.open(store(labapp.Curve(np.array([0.0, 10, 20]), np.array([4.0, 3, 0]), area=100.0)))
    view = user.view(window.fit)

    def read_out(voltage, current):
        view.grab()  # settles the axes
        view.plot.scene().sigMouseMoved.emit(view.plot.getViewBox().mapViewToScene(QPointF(voltage, current)))
        return view.readout.text()

    assert read_out(10, 3) == "Point 2: 10.000 V, 3.0000 A, 30.00 W"
    assert read_out(5, 2) == "Cursor: 5.000 V, 2.000 A"
    user.click(view.density)
    assert read_out(10, 0.03) == "Point 2: 10.000 V, 30.000 mA/cm², 300.0 mW/cm²"


@pytest.mark.exhaustive
def test_methods_are_sorted_overlaid_and_cancelled(user):
    window = user.open(store(curve_at(module=labapp.load_module("SW255"))))
    view = user.view(window.compare)
    assert view.table.rows()[0][0] == "expected if healthy"
    assert {"expected if healthy", "its 95 % band"} <= {trace.label for trace in view.plot.traces}
    assert "is taken as" in view.assumptions.text()
    view.table.sortItems(2)
    by_label = {one.label: one for one in view.comparison.extractions if one.converged}
    shown = compared_curves(view.comparison, brief=True)
    currents = [
        shown[row[0]].parameters.saturation_current for row in view.table.rows() if shown[row[0]].parameters
    ]
    assert len(by_label) > len(currents) == 5 and currents == sorted(currents)
    cells = view.table.findItems(" more", Qt.MatchFlag.MatchEndsWith)
    (cell,) = [cell for cell in cells if "gauss-seidel" in cell.toolTip()]
    assert cell.text() not in [trace.label for trace in view.plot.traces]
    cell.setCheckState(Qt.CheckState.Checked)
    assert cell.text() in [trace.label for trace in view.plot.traces]
    assert view.rating.rows()[-1][1].startswith(f"{true_points()['pmp']:.0f} ± ")
    user.click(view.slow)
    user.wait(lambda: view.progress.value() > 0)
    user.click(view.cancel)
    user.settle()
    assert {one.label for one in view.comparison.extractions} >= by_label.keys()
    assert "nsga2" not in {one.method for one in view.comparison.extractions}


@pytest.mark.exhaustive
def test_a_comparison_asks_for_what_the_file_lacks(user):
    window = user.open(store(replace(curve_at(), temperature=None)))
    view = user.view(window.compare)
    assert "no datasheet" in view.message.text()
    view.choose_module("SW255")
    user.settle()
    assert "temperature" in view.message.text()
    view.conditions.set("temperature", 25)
    view.state_conditions()
    user.settle()
    assert view.comparison.stc.points.pmp == pytest.approx(true_points()["pmp"], rel=1e-3)


@pytest.mark.exhaustive
def test_browsing(user):
    window = user.open(store(curve_at(800.0, sample="=1+1"), curve_at(200.0), curve_at(1000.0)))
    view = window.browse
    view.table.selectRow(0)
    view.table.sortByColumn(3, Qt.SortOrder.DescendingOrder)
    assert ((view.model.order + 1).tolist(), view.selected) == ([3, 1, 2], [1])
    view.filters.set("low", 500)
    view.table.selectAll()
    user.settle()
    assert [trace.y[0] for trace in view.overlay.traces] == pytest.approx([7.2, 9], rel=0.01)
    view.table.setFocus()
    window.menus.actions["Copy table or plot"].trigger()
    lines = QApplication.clipboard().text().splitlines()
    assert len(lines) == 3 and "\t'=1+1\t" in lines[2]
    view.pages.setCurrentIndex(1)
    assert [row[2] for row in view.grid.table.rows()[:3]] == ["missing", "1", "1"]
    view.pages.setCurrentIndex(0)
    view.across.setCurrentText("Irradiance")
    user.click_point(view.trend, 800, window.document.overview.columns["pmp"][0])
    user.settle()
    assert (window.views.currentWidget(), window.document.shown.curve.number) == (window.fit, 1)


@pytest.mark.exhaustive
def test_a_run_that_another_program_writes_is_followed(user):
    with labapp.open_run("run.h5", "a") as run:
        run.add_curve(curve_at())
        window = user.open(Path("run.h5"))
        run.add_curve(curve_at(500.0))
        run.annotate(1, sample="renamed")
        run.save()
        user.wait(lambda: window.browse.model.rowCount() == 2 and window.document.shown.curve.number == 2)
    user.wait(lambda: window.document.overview.columns["sample"].tolist() == ["renamed", ""])
    window.menus.actions["Fit the curves that have no fit"].trigger()
    user.wait(lambda: window.document.overview.columns["verdict"].tolist() == ["good", "good"])


@pytest.mark.parametrize("current", [np.full(8, np.nan), np.zeros(8), np.array([1.0])])
@pytest.mark.exhaustive
def test_every_view_bears_a_useless_curve(user, current):
    window = user.open(
        store(labapp.Curve(np.arange(float(current.size)), current, module=labapp.load_module("SW255")))
    )
    for view in (window.compare, window.browse, window.fit):
        user.view(view).grab()
    assert window.fit.verdict.text() == window.document.shown.fit.message
    assert not window.banner.isVisible()


@pytest.mark.exhaustive
def test_simulated_curves_never_join_real_ones(user):
    window = user.open(store(curve_at()))
    window.measure.sweep.set("points", 10)
    user.measure()
    assert len(labapp.open_run("run.h5")) == 1
    assert labapp.open_run(window.document.path).curve(1).is_simulated
    assert "run of their own" in window.banner.text()


@pytest.mark.exhaustive
def test_two_diodes_are_chosen_held_kept_and_shown_again(user):
    voltage, current = lit_curve(noise=1e-6)
    curve = labapp.Curve(voltage, current, temperature=np.full(100, 25.0))
    with labapp.open_run("run.h5", "a") as run:
        run.add_curve(curve)
        (single,) = labapp.fit_run(
            run, cells=60, hold={"nNsVth": 2.6}, bounds={"saturation_current": (1e-8, 1)}
        )
    window = user.open(Path("run.h5"))
    view = user.view(window.fit)
    assert not view.free_ideality.isEnabled()
    assert not view.holds.ticks["nNsVth_2"].isVisible()

    view.model.setCurrentIndex(view.model.findData("two-diode"))
    view.model.activated.emit(view.model.currentIndex())
    user.settle()  # the single diode's hold and bound do not carry over
    assert window.document.shown.fit.parameters.as_tuple() == pytest.approx(MODULE_2, rel=1e-3)
    user.click(view.holds.ticks["saturation_current_2"])
    user.click(view.free_ideality)
    user.click(view.switches["keep_all"])
    user.settle()
    rows = {label: rest for label, *rest in view.parameters.rows()}
    assert rows["I02"][1] == "held"
    assert " to " in rows["n2"][1]
    user.click(view.keep)
    user.settle()
    window.close()

    window = user.open(Path("run.h5"))
    view = user.view(window.fit)
    assert view.model.currentData() == "two-diode"
    assert view.free_ideality.isChecked() and view.switches["keep_all"].isChecked()
    assert view.holds.values() == {"saturation_current_2": pytest.approx(2e-5, rel=1e-3)}
    trended = window.document.overview.columns["nNsVth"][0]
    assert trended == labapp.analyse(curve).parameters.nNsVth != single.parameters.nNsVth
