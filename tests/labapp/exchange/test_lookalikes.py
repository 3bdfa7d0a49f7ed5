"""Labels, columns and units that look like something else."""

from pathlib import Path

import numpy as np
import pytest
from support import true_curve

import labapp
from fitting.errors import InputError

VOLTS, AMPS = true_curve((0.0035, 1e-15, 20.0, 5e4, 0.038), points=40, end=1.02)
VOC = np.interp(0, -AMPS, VOLTS)
MODULE = true_curve(points=40)
WEAK_VOLTS, WEAK_AMPS = true_curve((1e-4, 2e-6, 1.0, 1e5, 0.03), points=40)  # a Voc of 118 mV


def read(header, *columns, separator=","):
    rows = "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    Path("a.csv").write_text(f"{header}\n{rows}", encoding="utf-8")
    return labapp.read_curves("a.csv")


def assumed(curve):
    return set(curve.setup.get("unit_assumed", ()))


@pytest.mark.parametrize("label", ["V_oc", "v_oc", "U_OC", "V oc"])
def test_voc_is_no_temperature(label):
    (above,) = read(f"{label},{VOC}\nU (V),I (A)", VOLTS, AMPS)
    (beside,) = read(f"U (V),I (A),{label}", VOLTS, AMPS, np.full(40, VOC))
    for curve in (above, beside):
        assert curve.temperature is None
        assert [one["key"] for one in curve.setup["stated_results"]] == ["voc"]


@pytest.mark.parametrize("stated", ["Temp_oC,31", "T (oc),31", "Temperatur    31∞C", "Temp,31 \ufffdC"])
def test_makeshift_and_garbled_degree_signs(stated):
    (curve,) = read(f"{stated}\nU (V),I (A)", VOLTS, AMPS)
    assert curve.temperature == pytest.approx(31)


@pytest.mark.parametrize(("heading", "values"), [("P_meas [A]", VOLTS * AMPS), ("Iref (A)", 0.13 + 0 * AMPS)])
def test_a_mislabelled_power_or_a_reference_is_no_curve(heading, values):
    (curve,) = read(f"U_meas [V],I_meas [A],{heading}", VOLTS, AMPS, values)
    assert curve.current == pytest.approx(AMPS)


def test_a_header_with_spaces_for_one_tab_keeps_names_over_their_columns():
    first, second = read("# bias   north\tsouth", VOLTS, AMPS, AMPS / 2, separator="\t")
    assert (first.name[-5:], second.name[-5:]) == ("north", "south")


def test_labels_with_their_values_above_the_header_are_no_titles():
    (curve,) = read("sample: K7\tarea in mm²: 16\nU in V\tI in A", VOLTS, AMPS, separator="\t")
    assert (curve.sample, curve.area) == ("K7", pytest.approx(0.16))


@pytest.mark.parametrize(
    "other",
    [
        "Lufttemperatur (°C)",
        "Raumtemperatur (°C)",
        "Außentemperatur (°C)",
        "Temperatura exterior (°C)",
        "Irradiance sensor temperature (C)",
        "Sensor area (cm2)",
        "Reference cell 1 sun",
    ],
)
def test_what_is_said_of_the_air_or_a_sensor_is_not_of_the_device(other):
    (curve,) = read(f"{other},12\nU (V),I (A)", *MODULE)
    assert (curve.temperature, curve.area, curve.irradiance) == (None, None, None)


def test_irradiance_in_per_cent_of_a_sun():
    (curve,) = read("Light level:,x\nIntensity:,50 % sun\nU (V),I (A)", VOLTS, AMPS)
    assert curve.irradiance == pytest.approx(500)


def test_an_irradiance_with_no_unit_is_remarked_on_and_flagged_if_it_may_be_in_lux():
    (sure,) = read("Irradiance,500\nU (V),I (A)", VOLTS, AMPS)
    assert not assumed(sure)
    assert any("'Irradiance' has no unit" in remark for remark in sure.remarks)
    for label in ("Light intensity", "Illumination"):
        (doubtful,) = read(f"{label},500\nU (V),I (A)", VOLTS, AMPS)
        assert assumed(doubtful) == {"irradiance"}


@pytest.mark.parametrize("heading", ["U", "V"])
def test_millivolts_do_not_pass_as_volts_unflagged(heading):
    start = np.linspace(-100, 100, 40)  # of a good cell's curve, or a dark one's
    for millivolts, current in (
        (1e3 * WEAK_VOLTS, WEAK_AMPS),
        (1e3 * VOLTS, AMPS),
        (1e2 * VOLTS, AMPS),
        (start, 0.003 - 1e-8 * start),
        (start, -1e-9 * np.expm1(start / 40)),
    ):
        (curve,) = read(f"{heading},I (A)", millivolts, current)
        assert assumed(curve) == {"voltage"}
    for points in (MODULE, (VOLTS, AMPS)):
        assert not assumed(read(f"{heading},I (A)", *points)[0])


def test_one_square_curve_shows_that_a_file_is_in_volts():
    volts, amps = MODULE
    shaded = amps[0] * (1 - volts / volts[-1])
    assert not any(map(assumed, read("U,I1 (A),I2 (A)", volts, shaded, amps)))


def test_a_lone_v_is_a_name_unless_the_current_is_headed_by_its_unit():
    (curve,) = read(f"Voc (V),{VOC}\nV,I (A)", 1e3 * VOLTS, AMPS)
    assert curve.voltage == pytest.approx(VOLTS)
    assert not assumed(read("V,A", 20 * MODULE[0], MODULE[1])[0])


def test_a_drift_at_open_circuit_does_not_decide_the_direction():
    drift = VOLTS[-1] - 1e-5 * np.arange(1, 61)
    volts, amps = np.r_[VOLTS[-1] + 0.01, VOLTS, drift], np.r_[0, AMPS, np.zeros(60)]
    assert [curve.direction for curve in read("U (V),I (A)", volts, amps)] == ["forward"]


@pytest.mark.parametrize("heading", ["I_mon (A)", "I_pd (A)", "Idiode (A)", "Lamp current (A)"])
def test_a_light_monitor_is_no_curve_unless_it_follows_the_voltage(heading):
    header = f"U (V),I (A),{heading}"
    (curve,) = read(header, VOLTS, AMPS, 0.002 + 1e-6 * np.sin(np.arange(40)))
    assert curve.current == pytest.approx(AMPS)
    assert len(read(header, VOLTS, AMPS, AMPS / 2)) == 2


def listed(values):
    return '"' + str(values.tolist()) + '"'


@pytest.mark.parametrize("heading", ["I (1e-3 A)", "I [10^-3 A]", "Current (×10⁻³ A)", "I / 1E-6 kA"])
def test_a_power_of_ten_in_the_unit_is_applied(heading):
    (curve,) = read(f"U (V),{heading}", VOLTS, AMPS * 1e3)
    assert curve.current == pytest.approx(AMPS)
    assert not assumed(curve)


@pytest.mark.parametrize(
    "heading", ["Current (mA) x10", "I x 1e4 (A)", "I (mA*10)", "10*I (mA)", "I (mA)/10", "I (A) 10^-4"]
)
def test_a_multiplier_that_may_go_either_way_is_asked_about(heading):
    with pytest.raises(InputError, match=r"--current-unit.*'0\.1 mA'"):
        read(f"U (V),{heading}", VOLTS, AMPS * 1e4)
    (curve,) = labapp.read_curves("a.csv", current_unit="0.1 mA")
    assert curve.current == pytest.approx(AMPS)


@pytest.mark.parametrize(
    "heading", ["I 10x10 (mA)", "I 10 x 10 (mA)", "X10 (mA)", "Box10 (mA)", "I 10-3 (mA)"]
)
def test_a_size_or_a_name_is_no_multiplier(heading):
    (curve,) = read(f"U (V),{heading}", VOLTS, AMPS * 1e3)
    assert curve.current == pytest.approx(AMPS)


@pytest.mark.parametrize(
    "stated",
    [
        "Ambient,Temperature,19\nModule,Temperature,44",
        "Ambient,T (°C),19\nModule,T (°C),44",
        "Set,Temperature,19\nActual,Temperature,44",
        "Water,Temperature,19\nChuck,Temperature,44",
        "Water temperature,19\nChuck temperature,44",
        "Sample,Air,Temperature,44",
    ],
)
def test_the_temperature_nearest_the_device_is_taken(stated):
    (in_columns,) = read(f"{stated}\nU (V),I (A)", VOLTS, AMPS)
    in_lists, _ = read(f"{stated}\nU (V),I (A)", [listed(VOLTS)] * 2, [listed(AMPS)] * 2)
    assert in_columns.temperature == pytest.approx(44)
    assert in_lists.temperature == pytest.approx(44)


def test_fahrenheit_and_square_inches():
    (curve,) = read("Temp (F),77\nArea (in²),0.5\nU (V),I (A),C (F)", VOLTS, AMPS, 1e-9 + 0 * AMPS)
    assert (curve.temperature, curve.area) == pytest.approx((25, 3.2258))


@pytest.mark.parametrize(
    ("label", "value", "key"),
    [
        ("G", "1.000", "irradiance"),
        ("T", "44", "temperature"),
        ("Area (acres)", "2", "area"),
        ("Temperature (°C) x10", "440", "temperature"),
    ],
)
def test_a_condition_that_is_left_open_is_not_used_and_a_warning_says_so(label, value, key, caplog):
    curve, _ = read(f"{label},U (V),I (A)", [value] * 2, [listed(VOLTS)] * 2, [listed(AMPS)] * 2)
    assert getattr(curve, key) is None
    assert f"not used. Give --{key}" in caplog.text


def test_a_log_with_one_list_says_what_it_lacks():
    with pytest.raises(InputError, match=r"only column 2 holds lists"):
        read("time,I (A)", ["2024-05-01 12:00", "2024-05-01 12:05"], [listed(AMPS)] * 2)


def test_a_thousands_mark_among_smaller_irradiances_is_flagged(caplog):
    first, second = read("G,U (V),I (A)", ["1.000", "950"], [listed(VOLTS)] * 2, [listed(AMPS)] * 2)
    assert (assumed(first), assumed(second)) == ({"irradiance"}, set())
    assert "thousands mark" in caplog.text


def test_a_space_between_digits_tells_two_names_apart():
    names = ["1 11"] * 40 + ["11 1"] * 40
    curves = read("Device,U (V),I (A)", [f"S{name}" for name in names], [*VOLTS] * 2, [*AMPS, *AMPS / 2])
    assert [curve.device for curve in curves] == ["S1 11", "S11 1"]


def test_a_sweep_that_starts_further_below_zero_than_it_ends_above_is_forward():
    volts = np.concatenate([np.linspace(-2, -0.1, 10), VOLTS])
    amps = np.concatenate([np.full(10, AMPS[0]), AMPS])
    header = "Temperature (°C),25,27\nU (V),I (A)"
    curves = read(header, [*volts, *volts[::-1]], [*amps, *amps[::-1]])
    assert [(curve.direction, curve.temperature[0]) for curve in curves] == [("forward", 25), ("reverse", 27)]
    assert [curve.name for curve in curves] == ["a.csv: forward", "a.csv: reverse"]


def test_the_area_of_pixel_2_1_does_not_go_to_pixel_1_2():
    areas = ",P2-1,P3-4,P5-6\nArea (cm2),0.25,0.16,0.09\n"
    names = ["P1-2"] * 40 + ["P3-4"] * 40
    curves = read(f"{areas}\nDevice,U (V),I (A)", names, [*VOLTS] * 2, [*AMPS] * 2)
    assert [curve.area for curve in curves] == [None, 0.16]
