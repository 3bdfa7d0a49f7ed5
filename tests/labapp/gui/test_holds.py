"""Tracking and steady states in the window: started, plotted live, found again, and exported."""

import csv
from pathlib import Path

import numpy as np
import pytest
from slow_cells import hold_of

import labapp
from labapp.gui.holds.plots import outline


def on_track_page(user, **values):
    window = user.open(Path("run.h5"))
    user.use_bench("sim-smu", simulation={"noise": 0.0})
    window.measure.modes.setCurrentWidget(window.measure.track_page)
    window.measure.track.fill(values)
    return window, window.measure.live.hold


@pytest.mark.exhaustive
def test_tracking_is_plotted_live_and_its_line_does_not_outlive_it(user):
    window, live = on_track_page(user, interval=0.01, scan=False)
    user.click(window.controls.start)
    user.wait(lambda: live.plots.output.traces and live.plots.output.traces[0].x.size > 3)
    assert "Tracking [SIMULATED]" in live.headline.text() and "so far" in live.headline.text()
    window.station.stop()
    user.settle()
    assert "(stopped)" in live.headline.text() and "so far" not in live.headline.text()
    (hold,) = labapp.open_run("run.h5").holds()
    assert live.plots.output.traces[0].y == pytest.approx(100 * hold.efficiency)

    window.measure.modes.setCurrentIndex(0)
    window.measure.sweep.set("points", 10)
    user.measure()
    assert window.measure.live.current_plot.isVisible() and not live.isVisible()


@pytest.mark.exhaustive
def test_a_steady_state_that_did_not_settle_says_so_live_and_in_browse(user):
    window, live = on_track_page(user, task="asymptotic", timeout=0.003, interval=0.01)
    window.measure.sweep.set("points", 15)
    user.measure()
    assert live.headline.text().startswith("NOT SETTLED") and "reverse scan (curve 1)" in live.remarks.text()
    page = user.view(window.browse).holds
    window.browse.kinds.setCurrentWidget(page)
    user.wait(lambda: page.result.plots.output.traces)
    assert page.result.headline.text() == live.headline.text() and "NOT SETTLED" in page.table.rows()[0][-1]


def test_a_mistake_is_told_under_its_label(user):
    window, _ = on_track_page(user, task="tracking", drift=0)
    user.measure()
    assert window.banner.text().startswith("Drift under (%/min): should be greater than 0")
    assert not Path("run.h5").exists()


def test_a_run_with_only_holds_is_browsed_and_exported(user):
    time = np.arange(0, 1e5, 1000)
    with labapp.open_run("run.h5", "a") as run:
        for place, (device, tau) in enumerate((("<b>A1", 3e5), ("A2", 3e7))):
            run.add_hold(hold_of(1.8e9 + place + time, 1.0, np.exp(-time / tau), device=device))
    window = user.open(Path("run.h5"))
    user.wait(lambda: window.browse.holds.listed)
    window.browse.holds.table.selectRow(0)
    user.wait(lambda: window.browse.holds.result.headline.text().startswith("<b>A1: Tracking"))
    dialog = window.open_task("ExportDialog")
    dialog.form.set("scope", "selected")
    user.click(dialog.run_button)
    user.settle()
    rows = list(csv.DictReader(Path("run-holds.csv").read_text("utf-8-sig").splitlines()))
    assert [row["device"] for row in rows] == ["<b>A1"] * 100

    page = window.browse.stability
    window.browse.kinds.setCurrentWidget(page)
    user.wait(lambda: page.found)
    assert [row[5] for row in page.table.rows()] == ["18.6 h", "not reached"]  # 0.22314 of 3e5 s


def test_a_long_hold_is_drawn_with_few_points_and_keeps_its_spikes():
    values = np.zeros(600_001)
    values[[5, 300_000, -1]] = np.nan, -3, 2
    _, drawn = outline(np.arange(values.size), values)
    assert drawn.size < 3000 and (drawn.min(), drawn[-1]) == (-3, 2)
