"""The contact check, on simulated pixels whose true state is known; and the whole day that starts with it."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
import tomlkit
from support import ROOT, bench_file, mostly_exhaustive, quick_bench

import labapp
from drivers.sim.pixel import OPEN_PIXEL, SHORTED_PIXEL, TREATMENT_GAIN

AT_ONCE = {"switch": {"settling_time": 0.0, "check_isolation": False}, "shutter": {"settling_time": 0.0}}
# What is wrong with the pixel, and the verdict. A shunt is in Ω·cm².
STATES = [
    ({}, "good"),
    ({"shunt": 3.0, "voc": 0.06}, "shorted"),
    ({"shunt": 15.0, "voc": 0.3}, "good"),
    ({"jsc": 0.5, "series": 200.0}, "good"),
    ({"shunt": 1e6, "voc": 1.4}, "good"),  # it hardly conducts within its range
    ({"disconnected": True}, "open"),
    ({"shorted": True}, "shorted"),
    ({"reversed_polarity": True}, "good"),
    ({"open_sense_lead": True}, "good"),
]


@pytest.mark.parametrize(
    "setting",
    mostly_exhaustive(
        [(0.0, "2450", True), (1000.0, "2450", False), (3.0, "2400", True), (1000.0, "2602B", True)]
    ),
    ids=str,
)
@pytest.mark.exhaustive
def test_the_verdict_is_the_same_in_any_light(setting, monkeypatch):
    irradiance, model, four_wire = setting
    monkeypatch.setattr("labapp.acquisition.contact._SETTLING_TIME", 0.0)
    settings = quick_bench(
        "sim-pixels",
        simulation={"irradiance": irradiance},
        source={"model": model, "four_wire": four_wire},
        **AT_ONCE,
    )
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        session = labapp.Session(bench, run)
        pixel = bench.simulator.stand.devices["101"]
        traits, specimen = pixel.traits, pixel.specimen
        verdicts = []
        for _ in session.each(["A1"]):
            for fault, _ in STATES:
                is_wiring = any(value is True for value in fault.values())
                pixel.specimen = replace(specimen, **fault) if is_wiring else specimen
                pixel.traits = traits if is_wiring else replace(traits, **fault)
                verdicts.append(session.contact().verdict)
    assert verdicts == [verdict for _, verdict in STATES]


@pytest.mark.parametrize(("irradiance", "verdict"), [(800.0, "open"), (0.0, None)])
def test_a_load_calls_a_module_dead_only_in_daylight(irradiance, verdict):
    settings = quick_bench(simulation={"irradiance": irradiance, "disconnected": True})
    with labapp.open_bench(settings) as bench, labapp.open_run("run.h5", "a") as run:
        contact = labapp.Session(bench, run).contact()
    assert (contact and contact.verdict) == verdict


@pytest.mark.exhaustive
def test_the_shipped_plan_finds_the_dead_pixels_and_the_true_difference(cli):
    """With quicker pixels, and so quicker scans and holds."""
    plan = tomllib.loads((ROOT / "config" / "plans" / "pixels.toml").read_text("utf-8"))
    plan["steps"][1]["steps"][0] |= {"scan_rate": 8.0, "points": 40, "mode": "list"}
    for step in plan["steps"][2]["steps"]:
        step |= {"window": 0.1, "drift": 100.0}
    Path("plan.toml").write_text(tomlkit.dumps(plan), "utf-8")
    bench = bench_file("sim-pixels", simulation={"pixels": {"ionic_time": 0.02}}, **AT_ONCE)
    day = cli("run", "plan.toml", "-b", bench, "-o", "day.h5")
    assert day.status == 0 and sum("Jsc" in line for line in day.out.splitlines()) == 20

    rows = cli("summary", "day.h5", "--by", "group", "--json").json()
    dead = {name: verdict for row in rows for name, verdict in row["dead_devices"].items()}
    assert dead == {OPEN_PIXEL: "open", SHORTED_PIXEL: "shorted"}
    control, treated = (
        sum(row["efficiency"]["mean"] for row in rows if row["group"] == group)
        for group in ("control", "treated")
    )
    assert treated / control - 1 == pytest.approx(TREATMENT_GAIN, abs=0.01)
    assert [hold.group for hold in labapp.open_run("day.h5").holds()] == ["treated", "treated"]
