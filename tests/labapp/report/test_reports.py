"""A report is read as text, page by page. Only a few tests go through a PDF, as writing one is slow."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from known_module import CONDITIONS, MODULE, curve_at, run_of, truth
from PIL import Image
from pypdf import PdfReader

import labapp
from fitting.errors import InputError
from labapp.report import fonts, survey, writing
from labapp.report.trends import has_drifted

STC = truth(1000, 25)
SCRIPTS = [
    "Ελληνικά",
    "Кириллица",
    "光伏组件",
    "モジュール",
    "태양광",
    "مختبر",
    "מעבדה",
    "ห้องปฏิบัติการ",
    "प्रयोगशाला",
]


def sheet(tolerance=(-10.0, 10.0)):
    return labapp.Datasheet(
        isc=STC["i_sc"],
        voc=STC["v_oc"],
        imp=STC["i_mp"],
        vmp=STC["v_mp"],
        cells_in_series=60,
        alpha_isc=MODULE["alpha_sc"],
        beta_voc=(truth(1000, 35)["v_oc"] - STC["v_oc"]) / 10,
        name="known",
        tolerance=tolerance,
    )


def sweep(seed=0, gain=1.0, irradiance=900, **details):
    curve = curve_at(irradiance, 30, seed, **{"sample": "A", "module": sheet()} | details)
    return replace(curve, current=gain * curve.current, time=1.9e9 + 100 * seed + np.linspace(0, 2, 150))


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@pytest.fixture
def read(monkeypatch):
    """Composes a report without saving it, and gives each page's text and the names of the figures."""
    made = []
    monkeypatch.setattr(writing, "_save", lambda report, *_, **__: made.append(report))

    def pages_of(source, **keywords):
        labapp.write_report(source if isinstance(source, str) else run_of(source), "out.pdf", **keywords)
        report = made.pop()
        return [" ".join(text.get_text() for text in page.texts) for page in report.pages], list(
            report.figures
        )

    return pages_of


def stated_power(text, where):
    return tuple(map(float, re.search(rf"Pmp ([\d.]+) ± ([\d.]+) W {where}", text).groups()))


@pytest.mark.exhaustive
def test_page_one_answers_the_customer(cli):
    sample = r"$\frac{a$ <b>_1 & 5 %"
    Image.new("RGB", (40, 20), "orange").save("logo.png")
    details = {"laboratory": "光伏 Lab", "address": "1 Road", "report-number": "R-7", "customer": "Roofs"}
    flags = [part for name, text in details.items() for part in (f"--{name}", text)]
    run = run_of([sweep(sample=sample)])
    told = cli("report", run, "-o", "one.pdf", *flags, "--logo", "logo.png", "--signatory", "Head of lab")
    assert told.status == 0
    first, second, *_ = PdfReader("one.pdf").pages
    text = " ".join(first.extract_text().split())
    for words in (*details.values(), sample, "Signature: Head of lab", "Pass: ", "The rule."):
        assert words in text
    assert stated_power(text, "at STC")[0] == pytest.approx(STC["p_mp"], abs=1)
    assert (len(first.images), "lambertw" in text) == (1, False)
    assert "assumed" in second.extract_text()


@pytest.mark.exhaustive
def test_figures_are_written_and_nothing_is_replaced_unasked(cli):
    run = run_of(curve_at(*condition) for condition in CONDITIONS)
    assert cli("report", run, "--curves", 6, "-o", "one.pdf", "--figures", "svg").status == 0
    assert f"{truth(900, 30)['p_mp']:.1f}" in text_of("one.pdf")
    assert Path("one-budget.svg").exists()
    assert cli("report", run, "-o", "all.pdf").status == 0
    assert "Against irradiance" in text_of("all.pdf")
    assert cli("report", run, "-o", "all.pdf").status == 2


def test_an_area_cannot_reach_the_fit_without_the_points():
    with pytest.raises(InputError, match="ReadOptions"):
        labapp.write_report(run_of([curve_at(900, 30)]), "one.pdf", stated={"area": 2.0})


def test_only_the_laboratorys_own_details_are_remembered(read):
    run = run_of([labapp.Curve(np.arange(3.0), np.ones(3))])
    read(run, laboratory="Lab One", address="1 Road", customer="Roofs")
    (first, *_), _ = read(run, address="", remember=False)
    assert ["Lab One" in first, "1 Road" in first, "Roofs" in first] == [True, False, False]
    assert "No result" in first and "±" not in first
    assert "1 Road" in read(run)[0][0]


@pytest.mark.parametrize("content", [None, b"", b"<svg/>", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"])
def test_a_bad_logo_is_named(content):
    if content is not None:
        Path("logo.png").write_bytes(content)
    with pytest.raises(InputError, match=r"The logo cannot be used.*logo\.png"):
        labapp.write_report("unread.h5", "out.pdf", logo="logo.png")


def test_repeated_sweeps_give_a_mean_and_no_trend(read):
    dark = labapp.Curve(np.linspace(0, 30, 20), np.zeros(20), sample="A", module=sheet())
    pages, figures = read([*(sweep(seed) for seed in range(4)), dark])
    assert "Mean of 4 sweeps." in pages[0] and "In no result: 1 curve" in pages[0]
    assert stated_power(pages[0], "at STC")[0] == pytest.approx(STC["p_mp"], abs=1)
    assert figures == ["curves", "budget"]


def test_modules_and_directions_get_a_row_each(read):
    curves = [sweep(0, direction="forward"), sweep(1, direction="reverse")]
    pages, _ = read([*curves, sweep(2, 0.93, sample="B", module=sheet((0.0, 3.0)))])
    assert re.search(r"A, forward 1 .* pass 2 A, reverse 1 .* pass 3 B 1 .* fail", pages[0])
    assert "Mean of" not in " ".join(pages)


def test_unnamed_sweeps_that_disagree_are_not_averaged(read):
    pages, _ = read([sweep(seed, gain, sample="") for seed, gain in enumerate((1, 0.96))])
    assert "known, curve 2" in pages[0] and "Mean of" not in " ".join(pages)


def test_pixels_of_one_file_are_not_averaged_and_no_number_is_cut(read):
    file = f"{'long ' * 30}.txt"
    pages, _ = read(
        [sweep(name=f"{file}: pixel {pixel}", sample="", setup={"import": {"file": file}}) for pixel in "ab"]
    )
    assert len(re.findall(r"…\S* ?.*?pixel [ab] 1 [\d.]+ ± [\d.]+ W [\d.]+ ± [\d.]+ W", pages[0])) == 2


def test_a_calibration_that_runs_out_during_the_run_is_on_page_one(read):
    certificate = {"number": "C-17", "date": "2029-03-01", "due": "2030-04-01"}
    setup = {"bench": {"sensors": {"irradiance": {"kind": "thermopile", "certificate": certificate}}}}
    early = sweep(setup=setup)  # on 17 March 2030
    pages, _ = read([early, replace(early, time=early.time + 30 * 86_400)])
    assert "(certificate C-17) ran out on 2030-04-01" in pages[0]
    assert "2030-04-01 (overdue)" in " ".join(pages[1:])


@pytest.mark.exhaustive
def test_a_trend_is_drawn_against_what_varied(read):
    pages, figures = read([sweep(seed, irradiance=level) for seed, level in enumerate((400, 800, 1000))])
    assert "isc-against-irradiance" in figures
    assert not [name for name in figures if "temperature" in name]
    assert "Left out: curve 1" in pages[0]


def test_noise_is_no_drift():
    noise = 100 + np.random.default_rng(0).normal(0, 0.3, (200, 30))
    assert sum(map(has_drifted, noise)) <= 2
    assert all(map(has_drifted, noise + np.linspace(0, 4, 30)))


def test_a_long_series_is_thinned_evenly():
    series = survey.Series()
    for number in range(5000):
        series.add(number)
    *spaced, last = series.entries
    assert (series.count, last, set(np.diff(spaced))) == (5000, 4999, {32})


def test_only_the_events_of_these_curves_appear(read):
    curves = [sweep(0), sweep(1, outcome="error"), sweep(2)]
    events = [
        (-50, "instrument", "Another SMU was holding an error."),
        (1, "sensor_lost", "The probe fell silent."),
        (50, "error", "Another load refused."),
        (103, "error", "This load timed out."),
        (203, "error", "Another bench is missing."),
    ]
    with labapp.open_run(run_of(curves), "a") as run:
        for seconds, kind, text in events:
            run.add_event(kind, text, 1.9e9 + seconds)
    whole = " ".join(read("run.h5")[0])
    assert ["fell silent" in whole, "timed out" in whole, "Another" in whole] == [True, True, False]
    assert not re.search("fell silent|timed out|Another", " ".join(read("run.h5", curves=3)[0]))


def test_page_one_holds_with_long_names_and_many_warnings(read):
    long = "a long name " * 40
    remarks = [f"Remark {number}: {long}" for number in range(6)]
    curve = sweep(sample=f"{long}end", operator=long, name=long, setup={"import": {"remarks": remarks}})
    details = dict.fromkeys(("laboratory", "address", "customer", "report_number", "signatory"), long)
    (first, *rest), _ = read([curve], **details)
    assert all(words in first for words in ("at STC", "Pass: ", "Continued on page 2", "Signature: "))
    assert all(words in " ".join(rest) for words in ("Remark 5", "name end"))


def test_withheld_stc_values_are_explained(read):
    curve = replace(sweep(), temperature=None)
    (first, *_), _ = read([curve])
    assert stated_power(first, "as measured")[0] == pytest.approx(truth(900, 30)["p_mp"], abs=0.1)
    assert "Not judged. The comparison needs the curve's temperature" in first


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.exhaustive
def test_trusted_sensors_rate_a_module_that_has_lost_voltage(read, count):
    curves = [replace(one, voltage=0.93 * one.voltage) for one in map(sweep, range(count))]
    run = run_of(curves)
    (first, *_), _ = read(str(run))
    assert "Not judged." in first
    (first, *_), _ = read(str(run), trust_sensors=True)
    assert stated_power(first, "at STC")[0] == pytest.approx(0.93 * STC["p_mp"], rel=0.01)
    assert "only if the sensors and the datasheet are right" in first


def test_a_mean_under_a_set_lamp_states_m_and_the_setting(read):
    cell = {"isc": 0.15, "certificate": {"number": "PV-1234"}}
    lamp = {"irradiance": 890.0, "time": 1.9e9, "valid_for": 4.0, "current": 0.13, "scatter": 0.0}
    setup = {"spectrum": {"mismatch": 1.015}, "lamp_setting": lamp | {"reference_cell": cell}}
    (first, *rest), _ = read([replace(sweep(seed), setup=setup) for seed in range(2)])
    assert "1.0150, included" in first
    later = " ".join(rest)
    assert all(words in later for words in ("PV-1234", "The lamp was set on 2030-03-17", "890.0 W/m²"))


def test_conditions_that_were_given_do_not_pass_for_measured_ones(read):
    (first, *_), _ = read([sweep(), sweep(1)], stated={"irradiance": 905})
    assert "The irradiance was typed in for the analysis." in first
    assert "temperature was typed" not in first


def test_every_script_has_a_font():
    for word in SCRIPTS:
        assert fonts.legible(word) == word
    assert fonts.legible("می\u200cشود\n") == "می\u200cشود "


@pytest.mark.exhaustive
def test_no_glyph_is_missing_in_text_or_plots(recwarn):
    curves = [sweep(sample=" ".join(SCRIPTS[start::3])) for start in range(3)]
    labapp.write_report(run_of(curves), "all.pdf", figures="png", laboratory=" ".join(SCRIPTS))
    assert not [one for one in recwarn if "missing from font" in str(one.message)]
    assert "光伏组件" in text_of("all.pdf")


def test_a_character_without_a_font_is_owned_up_to(read, caplog, monkeypatch):
    monkeypatch.setattr(fonts, "_system_fonts", list)
    pages, _ = read([labapp.Curve(np.arange(3.0), np.ones(3), sample="x\U00012000")])
    assert "x[U+12000]" in pages[0]
    assert "No font on this computer has U+12000" in pages[-1] and "U+12000" in caplog.text
