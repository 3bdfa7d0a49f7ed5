"""Units, conditions, dates and directions, as settled from what a file states."""

import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from support import true_curve

import labapp
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.traces.evidence import LIKELY, likeness
from labapp.exchange.traces.finishing import curves_of
from labapp.exchange.traces.trace import OpenQuestion, Remarks, Series, Statement, Trace
from labapp.exchange.traces.units import parse_unit

AREA = 0.16  # cm²
VOLTS, AMPS = true_curve((0.0035, 1e-15, 20.0, 5e4, 0.038), points=60, end=1.02)
ISC, PMP, VOC = AMPS[0], (VOLTS * AMPS).max(), np.interp(0, -AMPS, VOLTS)
JSC, EFFICIENCY = 1e3 * ISC / AREA, 1e3 * PMP / AREA  # mA/cm², and % at one sun
MODULE = true_curve(points=60)


def trace(said=(), current=AMPS, unit="A", voltage=VOLTS, voltage_unit="V", is_density=False, **more):
    return Trace(
        Series(voltage, "U", unit=parse_unit(voltage_unit)),
        Series(current, "I", unit=parse_unit(unit), is_density=is_density),
        statements=tuple(Statement(*one) for one in dict(said).items()),
        **more,
    )


def finished(*traces, **options):
    return curves_of(traces, ReadOptions(**options), Remarks())


def one(*arguments, **keywords):
    (curve,) = finished(trace(*arguments, **keywords))
    return curve


def written(above="", header="V,I", points=MODULE):
    rows = "".join(f"{volts},{amps}\n" for volts, amps in zip(*points, strict=True))
    Path("a.csv").write_text(f"{above}\n{header}\n{rows}")
    return "a.csv"


def test_what_looks_like_a_curve():
    rng = np.random.default_rng(1)
    count, dark = np.arange(60.0), AMPS - ISC
    for voltage, current in ((VOLTS, AMPS), (VOLTS[::-1], -AMPS[::-1]), (VOLTS, dark), MODULE):
        assert likeness(voltage, current + rng.normal(0, 0.005 * np.ptp(current), 60)) > LIKELY
    for first, second in (
        (VOLTS, VOLTS * AMPS),
        (count, VOLTS),
        (count, rng.random(60)),
        (1e9 + count, AMPS),
    ):
        assert likeness(first, second) < LIKELY
    assert max(likeness(AMPS, VOLTS), likeness(count, AMPS)) < likeness(VOLTS, AMPS)


@pytest.mark.parametrize(
    ("said", "attribute", "expected"),
    [
        ({"Size [cm2]": 0.16}, "area", 0.16),
        ({"Total area (cm2)": 1.0, "Aperture area": "16 mm²"}, "area", 0.16),
        ({"Cell area(cm^2)": "[0.16, 0.16]"}, "area", 0.16),
        ({"setup/area_mm2": 16.0}, "area", 0.16),
        ({"Area (cm2)": 0.0, "Step size": 0.01, "Size": 3.0, "Reference area (cm2)": 4.0}, "area", None),
        ({"Area (cm2)": 0.16, "Power Density (mW/cm^2)": 100.0}, "irradiance", 1000),
        ({"Area (cm2)": 0.16, "Power Density (mW/cm^2)": EFFICIENCY}, "irradiance", None),
        ({"Suns": 0.5}, "irradiance", 500),
        ({"GHI (W/m2)": 700.0, "POA (W/m2)": 900.0}, "irradiance", 900),
        ({"Irradiance used in model (W/m^2)": 1000.0, "Irradiance (W/m^2)": 950.0}, "irradiance", 950),
        ({"Irradiance [mW/cm2]": -1.0}, "irradiance", None),
        ({"Intensity": 100.0, "Area (cm2)": 0.16, "PCE (%)": EFFICIENCY}, "irradiance", 1000),
        (
            {"Temperature Thermocouple 1 (Deg C)": "=NA()", "Temperature Thermocouple 2 (Deg C)": 44.0},
            "temperature",
            44,
        ),
        ({"Ambient temperature (C)": 20.0, "Temp. coefficient": -0.3, "T_module": 41.0}, "temperature", 41),
        ({"Temperature (C)": -999.0, "Temperature Corrected": "no"}, "temperature", None),
        ({"Scan rate": "50 mV/s"}, "scan_rate", 0.05),
        ({"Sample": "X1", "Pixel": 3.0}, "device", "3"),
        ({"DUT ID": "n/a"}, "device", ""),
        ({"Scan direction": "Voc -> Isc"}, "direction", "reverse"),
    ],
)
def test_statements(said, attribute, expected):
    value = getattr(one(said), attribute)
    value = value[0] if isinstance(value, np.ndarray) else value
    assert value == (pytest.approx(expected) if isinstance(expected, int | float) else expected)


LOCAL, WORLD = (
    time.mktime((2030, 1, 22, 13, 30, 0, 0, 0, -1)),
    datetime(2030, 1, 22, 13, 30, tzinfo=UTC).timestamp(),
)


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        ({"Date_Time": "2030-01-22T13:30:00"}, LOCAL),
        ({"Timestamp": "2030-01-22T14:30:00.000+01:00"}, WORLD),
        ({"Timestamp": "2030-01-22 13:30Z"}, WORLD),
        ({"Time (UTC)": "22.01.2030 13:30"}, WORLD),
        (
            {
                "Report Date": "2/3/2031",
                "Measurement Date": "1/22/2030",
                "Measurement Time": "7:30:00 AM (GMT-6)",
            },
            WORLD,
        ),
        ({"Date": "22/1/30", "Time": "1:30 pm"}, LOCAL),
        ({"Date": "22-Jan-2030 13:30:00"}, LOCAL),
        ({"Date": "Tue Jan 22 13:30:00 2030"}, LOCAL),
        ({"Date": "20300122_133000"}, LOCAL),
        ({"Date": 20300122.0, "Time": "13:30"}, LOCAL),
        ({"time": WORLD}, WORLD),
        ({"timestamp": 1e3 * WORLD}, WORLD),
        ({"Date": 47505.5625}, LOCAL),
        ({"datenum": 741465.5625}, LOCAL),
        ({"Time": 47505.0}, np.nan),
        ({"Date": "31.02.2030"}, np.nan),
        ({"Date": "1/2/2030 13:30"}, np.nan),
    ],
)
def test_dates(said, expected):
    assert one(said).started == pytest.approx(expected, abs=0.01, nan_ok=True)


@pytest.mark.parametrize(("other", "month"), [("13/2/30", 2), ("1/13/30", 1)])
def test_the_whole_file_decides_whether_the_day_comes_first(other, month):
    first, _ = finished(trace({"Date": "1/2/30"}), trace({"Date": other}))
    assert time.localtime(first.started).tm_mon == month


@pytest.mark.parametrize("factor", [1, 1e3, 1e6, 1 / AREA, -1e3 / AREA])
@pytest.mark.parametrize(
    "said",
    [
        {"j_sc (mA/cm2)": -JSC},
        {"Isc": f"{1e3 * ISC:.3f} mA"},
        {"Pmax [mW]": 1e3 * PMP},
        {"PCE (%)": EFFICIENCY},
        {"P (mW)": 1e3 * VOLTS * AMPS},
        {"J (mA/cm2)": 1e3 * AMPS / AREA},
    ],
    ids=lambda said: next(iter(said)),
)
def test_the_file_settles_the_unit_of_lit_and_dark_currents(said, factor):
    area = {"Area (cm2)": AREA}
    lit, dark = finished(trace(said | area, factor * AMPS, ""), trace(area, factor * (AMPS - ISC), ""))
    assert (lit.current, dark.current) == (pytest.approx(AMPS), pytest.approx(AMPS - ISC))
    assert "unit_assumed" not in lit.setup | dark.setup


def test_a_file_in_si_units_that_names_none_is_read_and_flagged():
    curve = one({"area": 1.6e-5}, unit="", voltage_unit="")
    assert (curve.area, curve.current) == (pytest.approx(AREA), pytest.approx(AMPS))
    assert "unit_assumed" in labapp.analyse(curve).flags


def test_results_settle_the_units_of_voltage_and_area():
    curve = one({"Voc (V)": VOC, "Area": 16.0, "Jsc (mA/cm2)": JSC}, voltage=1e3 * VOLTS, voltage_unit="")
    assert (curve.voltage, curve.area) == (pytest.approx(VOLTS), pytest.approx(AREA))
    assert labapp.analyse(curve).verdict == "Good fit."


@pytest.mark.parametrize(
    ("keywords", "likeliest"),
    [
        ({"current": 1e3 * AMPS / AREA}, "mA/cm2"),
        ({"current": AMPS / AREA, "is_density": True}, "A/cm2"),
        ({"current": 1e3 * AMPS, "said": {"Area (cm2)": AREA}}, "mA"),
        ({"current": 1e3 * MODULE[1], "voltage": MODULE[0]}, "mA"),
    ],
)
def test_an_implausible_unit_is_asked_for(keywords, likeliest):
    with pytest.raises(OpenQuestion, match=f"such as {likeliest}\\.") as asked:
        one(unit="", **keywords)
    assert (asked.value.options, asked.value.choices[0]) == (("current_unit",), likeliest)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json", "h5"])
@pytest.mark.exhaustive
def test_an_assumed_unit_travels_with_the_curve(cli, ending):
    cli("import", written(), "-o", "run.h5")
    labapp.export("run.h5", f"out.{ending}")
    fit = labapp.analyse(labapp.read_curves(f"out.{ending}")[0])
    assert "unit_assumed" in fit.flags and "Good fit" not in fit.message


def test_giving_what_was_assumed_clears_the_flag():
    assert "unit_assumed" not in labapp.analyse(labapp.read_curves(written(), current_unit="A")[0]).flags
    curve = one({"Area": AREA, "Irradiance": 100.0})
    assert curve.irradiance[0] == 1000  # in W/m² the efficiency would be over 100 %
    assert "unit_assumed" in labapp.analyse(curve, area=AREA).flags
    assert "unit_assumed" not in labapp.analyse(curve, area=AREA, irradiance=1000).flags


def test_a_result_that_differs_is_shown_with_both_numbers(cli):
    cli("import", written("Isc (mA),4.75", "V (V),I (A)", (VOLTS, AMPS)), "-o", "run.h5")
    labapp.export("run.h5", "out.csv")
    numbers = f"{1e3 * ISC:.4g} mA here and 4.75 mA there"
    assert numbers in cli("fit", "run.h5").out
    assert numbers in Path("out-summary.csv").read_text("utf-8")
    with labapp.open_run("run.h5").snapshot() as snapshot:
        assert snapshot.table("fits")["disagreement"][0].endswith(numbers)


@pytest.mark.exhaustive
def test_a_report_of_several_curves_has_both_numbers(cli):
    path = written("Isc (mA),4.75", "V (V),I (A)", (VOLTS, AMPS))
    cli("report", path, Path(__file__).parents[3] / "examples" / "pwp201.csv", "-o", "out.pdf")
    pages = pytest.importorskip("pypdf").PdfReader("out.pdf").pages
    assert "mA here and 4.75 mA there" in " ".join(" ".join(page.extract_text() for page in pages).split())


def test_results_from_the_best_points_or_of_another_curve_are_no_alarm():
    voltage, current = VOLTS[::-5], AMPS[::-5]
    said = {"Voc (V)": voltage[current > 0].max(), "Pmp (W)": -(voltage * current).max(), "Isc (A)": -1.0}
    curves = finished(trace(said, current / 2, voltage=voltage), trace(said, current, voltage=voltage))
    assert not any("stated_mismatch" in labapp.analyse(curve).flags for curve in curves)


def test_directions_on_a_shared_voltage_come_only_from_names():
    curves = finished(*(trace(name=name, shares_voltage=True) for name in ("b_rev", "2")))
    assert [curve.direction for curve in curves] == ["reverse", ""]


def test_scans_pair_across_other_devices(cli):
    header = "V (V),b_rev (A),c_rev (A),b_for (A),c_for (A)"
    np.savetxt("a.csv", np.column_stack([VOLTS, *[AMPS] * 4]), delimiter=",", header=header, comments="")
    cli("import", "a.csv", "-o", "run.h5")
    for path in ("a.csv", "run.h5"):
        assert [curve.partner.number for curve in labapp.read_curves(path)] == [3, 4, 1, 2]
    labapp.export("run.h5", "some.h5", curves=[1, 2, 4])
    assert [curve.partner and curve.partner.device for curve in labapp.read_curves("some.h5")] == [
        None,
        "c",
        "c",
    ]


def test_only_a_curve_that_generates_nothing_is_dark_by_its_name():
    light = {"Irradiance (W/m2)": 1000.0}
    dark, lit = finished(trace(light, AMPS - ISC, name="a_Dark"), trace(light, name="after dark storage"))
    assert (dark.dark, dark.irradiance, lit.dark, lit.irradiance[0]) == (True, None, False, 1000)


def test_a_remark_stays_with_its_curve():
    block = "Irradiance (W/m2),{}\nV (V),I (A)\n" + "".join(
        f"{v},{i}\n" for v, i in zip(*MODULE, strict=True)
    )
    Path("a.csv").write_text(block.format(800) + block.format(-1))
    assert ["stands for none" in " ".join(curve.remarks) for curve in labapp.read_curves("a.csv")] == [
        False,
        True,
    ]
