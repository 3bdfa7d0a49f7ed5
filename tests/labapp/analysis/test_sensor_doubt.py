"""A sensor's fault, and the light on a module's rear, reach everything that rests on a curve."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from demo_module import SHEET, measured, specimen, true_power
from known_module import run_of
from support import bench_file, quick_bench

import labapp
from drivers.errors import SetupError

BIFACIAL = replace(SHEET, bifaciality=0.7)
THERMOPILE = {"kind": "thermopile", "sensitivity": 9.0, "interval": 0.05}


def sound_curves():
    conditions = [(light, heat) for light in (700, 900, 1100) for heat in (20, 35, 50)]
    return [measured(specimen(*at), irradiance=at[0], temperature=at[1]) for at in conditions]


def test_the_terminal_and_exports_carry_the_warning(cli):
    run = run_of([measured(temperature=22), measured(irradiance=0)])
    fallen, dead = cli("compare", run, "--json").json()
    assert (fallen["warnings"], fallen["stc"]) == (["temperature_mismatch"], None)
    assert (dead["warnings"], dead["stc"]) == (["irradiance_mismatch"], None)
    text = " ".join(cli("compare", run).out.split())
    assert "Good fit" not in text
    assert all(words in text for words in ("T from Voc 4", "G from Isc 83", "fallen off", "is dead"))
    assert text.count("cannot be right") == 2
    labapp.export(run, "out.json")
    fit = json.loads(Path("out.json").read_text("utf-8"))["curves"][0]["fit"]
    assert (fit["flags"], round(fit["implied_temperature"])) == (["temperature_mismatch"], 44)


def test_a_sweep_with_a_fallen_probe_says_so_and_stores_it(cli):
    probe = {"kind": "fixed", "value": 22.0, "model": None, "address": None}
    text = cli("sweep", "-b", bench_file(sensors={"temperature": probe}), "-o", "run.h5", "--points", 30).out
    assert "Good fit" not in text
    assert "fallen off" in " ".join(text.split())
    (stored,) = labapp.fit_run(labapp.open_run("run.h5"))
    assert stored.used is None  # read, not fitted anew
    assert "Voc implies (44 °C)" in stored.verdict


def test_the_command_offers_the_temperature_from_voc(cli):
    run = run_of([measured(temperature=None)])
    assert "--temperature voc" in cli("compare", run).err
    assert "neither a number nor voc" in cli("compare", run, "--temperature", "warm").err
    assert "passes for heat" in " ".join(cli("compare", run, "--temperature", "voc").out.split())
    (moved,) = cli("correct", run, "--temperature", "voc", "--json").json()
    assert "temperature_from_voc" in moved["flags"]
    assert moved["pmp"] == pytest.approx(true_power(), rel=0.02)


@pytest.mark.exhaustive
def test_faulty_curves_shape_no_correction_or_rating(cli):
    faulty = [measured(temperature=85), measured(irradiance=86)]
    *good, stuck, low = labapp.correct([*sound_curves(), *faulty])
    assert good[0].coefficients == labapp.correct(sound_curves())[0].coefficients
    assert "temperature_mismatch" in stuck.fit.flags
    assert stuck.equivalent_temperature == pytest.approx(44, abs=1)
    assert [(one.curve, one.fit.pmp) for one in (stuck, low)] == [(None, None)] * 2
    with pytest.raises(labapp.InputError, match="Isc implies"):
        labapp.correct(faulty[1:])
    rating = labapp.characterise(run_of([*sound_curves(), *faulty]))
    assert rating.stc.pmp == pytest.approx(true_power(), rel=0.005)
    assert rating.warnings[0].startswith("Left out: 2 curves")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"temperature": 22}, "fallen off"),
        ({"temperature": 85}, "stuck"),
        ({"irradiance": 600}, "wrong sensitivity"),
        ({"irradiance": -1}, "dead"),
        ({"module": labapp.load_module("SW280")}, "not the datasheet's module"),
    ],
)
def test_what_cannot_be_rated_is_not_corrected(fault, cause):
    for procedure in ("1", "3"):
        with pytest.raises(labapp.InputError, match=cause):
            labapp.correct([measured(**fault)], procedure=procedure)


def test_the_summary_says_why_a_curve_is_not_corrected(cli):
    summary = cli("correct", run_of([measured(), measured(temperature=22)])).out.splitlines()[0]
    assert "Left out: 1 curve" in summary and "fallen off" in summary


def test_a_soiled_module_is_corrected_as_it_is_rated():
    (moved,) = labapp.correct([measured(specimen(860, 44, current=0.83))])
    assert "irradiance_mismatch" in moved.fit.flags
    assert moved.fit.pmp == pytest.approx(specimen(1000, 25, current=0.83).key_points().pmp, rel=0.02)


def test_trusted_sensors_rate_a_module_that_has_lost_voltage(cli):
    run = run_of([measured(volts=0.93)])
    assert "--trust-sensors" in cli("correct", run).err
    assert "--trust-sensors" in cli("compare", run).out
    (moved,) = cli("correct", run, "--trust-sensors", "--json").json()
    (found,) = cli("compare", run, "--trust-sensors", "--json").json()
    assert "temperature_mismatch" in moved["flags"]
    assert found["warnings"] == ["temperature_mismatch"]
    assert [moved["pmp"], found["stc"]["points"]["pmp"]] == pytest.approx([0.93 * true_power()] * 2, rel=0.02)
    assert found["losses"]["significant"]["diode"]


def test_trusted_sensors_fill_a_spreadsheets_stc_values(cli):
    run = run_of([measured(volts=0.93)])
    rows = []
    for flags in ((), ("--trust-sensors",)):
        assert cli("export", run, "-o", "out.csv", "--overwrite", *flags).status == 0
        rows += csv.DictReader(Path("out-summary.csv").read_text("utf-8-sig").splitlines())
    withheld, trusted = rows
    assert (withheld["stc_pmp (W)"], "--trust-sensors" in withheld["stc_remark"]) == ("", True)
    assert float(trusted["stc_pmp (W)"]) == pytest.approx(0.93 * true_power(), rel=0.02)
    assert "in doubt" in trusted["stc_remark"]


def test_trust_does_not_revive_a_dead_sensor():
    dead = measured(irradiance=0)
    assert labapp.compare(dead, methods=["bracketed"], trust_sensors=True).stc is None
    with pytest.raises(labapp.InputError, match="dead"):
        labapp.correct([dead], trust_sensors=True)


@pytest.mark.exhaustive
def test_a_module_that_its_datasheet_does_not_describe_is_still_characterised_with_a_warning():
    curves = [replace(curve, module=labapp.load_module("SQ80")) for curve in sound_curves()]
    rating = labapp.characterise(run_of(curves), cells=54)
    assert rating.stc.pmp == pytest.approx(true_power(), rel=0.005)
    assert rating.warnings[0].startswith("Do not rely")


@pytest.mark.parametrize("sensor", [THERMOPILE, {"kind": "sr30"}, {"kind": "fixed", "value": 150.0}], ids=str)
def test_a_rear_sensor_is_logged_stored_and_counted(sensor):
    settings = quick_bench(
        sensors={"rear_irradiance": sensor}, simulation={"irradiance": 700.0, "rear_irradiance": 150.0}
    )
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        curve = bench.sweep(BIFACIAL, into=run, points=40)
    run = labapp.open_run("run.h5")
    with run.snapshot() as snapshot:
        assert "rear_irradiance" in snapshot.sensor_names
    (stored,) = run
    assert stored.rear_irradiance == curve.rear_irradiance == pytest.approx(150, abs=1)
    found = labapp.compare(stored, methods=["bracketed"])
    assert found.warnings == []
    assert found.stc.points.pmp == pytest.approx(true_power(), rel=0.015)
    assert labapp.correct([stored])[0].fit.pmp == pytest.approx(true_power(), rel=0.02)
    for name in ("out.json", "out.h5"):
        labapp.export(run, name)
        assert labapp.read_curves(name)[0].rear_irradiance == stored.rear_irradiance


def test_light_on_the_rear_counts_against_the_limits():
    settings = quick_bench(
        sensors={"rear_irradiance": THERMOPILE},
        simulation={"rear_irradiance": 200.0},
        limits={"current": 7.6},
    )
    with labapp.open_bench(settings) as bench:
        assert bench.sweep(SHEET, points=10).complete
        with pytest.raises(
            SetupError, match=r"may give 8\.27"
        ):  # (8.21 + 19 × 0.00318) A at 860 + 0.7 × 200 W/m²
            bench.sweep(BIFACIAL)


def test_the_rear_irradiance_can_be_given_to_a_command(cli):
    run = run_of([measured(specimen(1000, 44), module=BIFACIAL)])
    (found,) = cli("compare", run, "--rear-irradiance", 200, "--json").json()
    assert found["stc"]["points"]["pmp"] == pytest.approx(true_power(), rel=0.01)
    assert cli("import", run, "-o", "both.h5", "--rear-irradiance", 200).status == 0
    assert labapp.compare(labapp.read_curves("both.h5")[0]).warnings == []
