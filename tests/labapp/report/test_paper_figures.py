import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from known_batch import AREA, VOLTAGE, batch, run_of, scan
from matplotlib.figure import Figure
from PIL import Image
from pypdf import PdfReader
from slow_cells import hold_of

import labapp
from labapp.report.jv_plot import draw_jv, drawn


def words_in(svg):
    return ["".join(text.itertext()) for text in ElementTree.parse(svg).iterfind(".//{*}text")]


def plotted(curves, *arguments):
    """The axes, the lines of the curves, and the legend's labels."""
    axes = Figure().subplots()
    legend = draw_jv(axes, [drawn(curve, labapp.analyse(curve)) for curve in curves], *arguments)
    return axes, axes.lines[: len(curves)], list(legend)


def at_zero(line):
    return line.get_ydata()[np.abs(line.get_xdata()).argmin()]


@pytest.mark.parametrize("sign", [1, -1])
def test_densities_with_either_sign_and_a_style_for_each_direction(sign):
    curves = [
        scan("a"),
        scan("a", direction="forward"),
        scan("a", 0, dark=True),
        scan("b", 11, area=AREA / 2),
    ]
    axes, lines, legend = plotted(curves, sign)
    assert axes.get_ylabel() == "Current density (mA/cm²)"
    assert [at_zero(line) for line in lines] == pytest.approx([22 * sign, 22 * sign, 0, 22 * sign], abs=0.05)
    assert [line.is_dashed() for line in lines] == [False, True, True, False]
    assert len({line.get_color() for line in lines[:3]}) == 1 != len({line.get_color() for line in lines})
    assert legend == ["a", "b", "reverse", "forward", "dark"]


def test_currents_without_an_area_and_dark_curves_on_a_log_scale():
    axes, lines, _ = plotted([scan("a", area=None), scan("b")])
    assert (axes.get_ylabel(), at_zero(lines[0])) == ("Current (mA)", pytest.approx(22 * AREA, rel=1e-3))
    assert plotted([scan("a", 0, dark=True)])[0].get_yscale() == "log"
    with pytest.raises(labapp.InputError, match="Give the area"):
        plotted([scan("a", area=None), scan("b", area=None, is_density=True)])


def test_many_curves_keep_a_short_legend():
    curves = [scan(f"p{number}", group="AB"[number % 2]) for number in range(10)]
    assert plotted(curves)[2] == ["A", "B", "reverse"]
    ungrouped = [replace(curve, group="") for curve in curves]
    assert plotted(ungrouped)[2] == ["p0", "p3", "p6", "p9", "10 in all, by shade", "reverse"]
    series = [scan("a", 22 * sun, irradiance=np.full(VOLTAGE.size, 1000 * sun)) for sun in (0.5, 1)]
    assert plotted(series)[2][:2] == ["500 W/m²", "1000 W/m²"]


def test_names_stay_text_and_simulated_data_is_marked(cli):
    run = run_of([scan(r"$\frac{a$"), scan("_b & <c>", setup={"simulated": True})])
    assert cli("figure", run, "-o", "jv.svg", "--photocurrent", "negative").status == 0
    assert {r"$\frac{a$", "_b & <c>", "SIMULATED DATA", "−20"} <= set(words_in("jv.svg"))
    assert "exists" in cli("figure", run, "-o", "jv.svg").err
    assert "positive" in cli("figure", run, "-o", "x.svg", "--photocurrent", "up").err
    assert ".svg" in cli("figure", run, "-o", "x.doc").err


@pytest.mark.exhaustive
def test_a_figure_is_one_column_wide_in_every_format():
    run = run_of([scan("a")])
    for name in ("jv.pdf", "jv.png"):
        assert labapp.write_figure(run, name) == [Path(name)]
    (page,) = PdfReader("jv.pdf").pages
    assert float(page.mediabox.width) / 72 * 25.4 == pytest.approx(85, abs=0.1)
    assert "Voltage (V)" in page.extract_text()
    with Image.open("jv.png") as picture:
        assert picture.width / 600 * 25.4 == pytest.approx(85, abs=0.1)


@pytest.mark.exhaustive
def test_box_plots_name_their_groups_counts_and_doubts():
    labapp.save_summary(labapp.summarise(batch()), "boxes.svg")
    words = words_in("boxes.svg")
    assert {"Efficiency (%)", "Hysteresis (%)", "control", "4 of 5", "forward scan"} <= set(words)
    assert "differ by over 2 %" in " ".join(words)


@pytest.mark.exhaustive
def test_the_report_on_a_batch_has_its_statistics_and_the_checklist():
    labapp.write_report(batch(), "batch.pdf")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader("batch.pdf").pages).split())
    for words in ("9 working, 2 dead", "Difference from control", "Best device: t4", "What journals ask for"):
        assert words in text
    assert "Mean of" not in text and "Conformity" not in text
    assert text.count("no values at STC") == 1
    assert "t4, reverse" in text.split("Key points as measured")[1].split("What each result rests on")[0]


def test_one_devices_legend_has_an_entry_for_each_line():
    assert plotted([scan("a"), scan("a", direction="forward")])[2] == ["a, reverse", "a, forward"]
    assert plotted([scan("a", 0, dark=True)])[2] == ["a, dark"]
    assert plotted([replace(scan("a"), direction=""), scan("a", 0, dark=True)])[2] == ["a", "a, dark"]


@pytest.mark.exhaustive
def test_the_report_on_cells_gives_t80_and_densities_and_does_not_doubt_a_dark_curve():
    run = run_of([scan("a"), scan("b"), scan("b", 0, dark=True)])
    hours = np.linspace(0, 10, 500)
    with labapp.open_run(run, "a") as opened:
        for name, start, loss in (("a", 1e9, 0.01), ("b", 1.1e9, 0.04)):  # the loss is for each hour
            current = 0.003 * (1 - loss * hours)
            opened.add_hold(hold_of(start + 3600 * hours, 1.0, current, 1000, device=name, area=AREA))
    labapp.write_report(run, "cells.pdf")
    pages = [" ".join(page.extract_text().split()) for page in PdfReader("cells.pdf").pages]
    assert "J (mA/cm²)" in pages[0] and "check the light" not in pages[0]
    text = " ".join(pages)
    times = re.search(r"b, tracking for 10 h: T95 (\S+) min, T80 (\S+) h", text).groups()
    assert tuple(map(float, times)) == pytest.approx((75, 5), rel=0.002)
    assert "a, tracking for 10 h: T95 5 h, T80 not reached (light not logged)" in text
