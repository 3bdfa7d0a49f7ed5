"""The simulator is only worth testing against if it is as strict as the instruments."""

import time
from contextlib import closing

import numpy as np
import pytest
from sources import bench_for
from support import quick_bench, simulated_source

import labapp
from drivers.sim.sky import Sky
from labapp.acquisition.simulation import start_simulator


@pytest.fixture
def instrument():
    def build(model):
        settings = bench_for(model)
        with closing(start_simulator(settings, labapp.load_module(settings.module))) as simulator:
            return simulator.servers["source"].instrument

    return build


def test_long_short_and_joined_forms(instrument):
    smu = instrument("2400")
    assert (
        smu.answer(":source1:voltage:level:immediate 0.25;:SOUR:VOLT:RANG 2;LEV?;*OPC?") == "+2.500000E-01;1"
    )
    assert not smu.errors


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        ("2400", ":SOURC:VOLT 1", -113),
        ("2400", ":SOUR:VOLT:ILIM 0.1", -113),
        ("2400", ":SOUR:VOLT 1;SENS:CURR:PROT 1", -113),  # a joined command is relative to the one before
        ("2400", ":SOUR:VOLT 211", -222),
        ("2400", ":SOUR:VOLT", -109),
        ("2400", ":READ?", 803),
        ("2400", ":SENS:CURR:RANG 1", 824),
        ("2400", ":SOUR:LIST:VOLT " + ",".join("0" * 101), -223),
        ("2450", ":SENS:CURR:PROT 0.1", -113),
        ("2450", ":FORM:ELEM VOLT", -113),
        ("B2902A", ":OUTP2 ON", -113),
        ("2602B", ":OUTP ON", -285),
        ("2602B", "smua.source.level=1", -286),
        ("2602B", "smua.source.levelv=0 " * 60, -363),
        ("DL3021", ":SYST:REM", -113),
        ("SDL1020X", ":STAT:QUES:COND?", -113),
        ("IT8812", ":INP 1", -200),
    ],
)
def test_refusals_are_queued_and_unanswered(instrument, model, message, code):
    simulated = instrument(model)
    assert simulated.answer(message) is None
    assert [error.code for error in simulated.errors] == [code]


def test_the_error_queue_overflows(instrument):
    smu = instrument("2400")
    for _ in range(15):
        smu.answer("NONSENSE")
    assert [smu.answer(":SYST:ERR?")[:4] for _ in range(11)] == ["-113"] * 9 + ["-350", '0,"N']


def test_a_2400_after_reset(instrument):
    smu = instrument("2400")
    voltage, current, resistance, _, status = map(float, smu.answer(":OUTP ON;:READ?").split(","))
    assert (voltage, current, resistance) == pytest.approx(
        (0, -105e-6, 9.91e37), abs=1e-7
    )  # V is only the setpoint
    assert int(status) & 8
    smu.answer(":OUTP OFF")
    assert not smu.high_impedance


def test_a_2450_list_ends_at_compliance_unless_told_otherwise(instrument):
    smu = instrument("2450")
    smu.answer(":SOUR:LIST:VOLT 0,0.1,0.2;:SOUR:SWE:VOLT:LIST 1,0;:INIT")
    assert smu.answer(":TRAC:ACT?") == "1"


def test_a_load_cannot_reach_zero_volts(instrument):
    load = instrument("DL3021")
    voltage, current, status = map(
        float, load.answer(":FUNC VOLT;:VOLT 0;:INP ON;:MEAS:VOLT?;CURR?;:STAT:QUES:COND?").split(";")
    )
    assert (voltage, status) == pytest.approx((current / 40, 1024), abs=0.01)


def test_a_2450_in_another_language_is_explained():
    with labapp.open_bench(bench_for("2450")) as bench:
        simulated_source(bench).language = "TSP"
        with pytest.raises(labapp.InstrumentError, match="speaks TSP"):
            bench.source.take_over()


@pytest.mark.exhaustive
def test_capacitance_makes_hysteresis():
    with labapp.open_bench(quick_bench("sim-smu", simulation={"capacitance": 1e-3, "delays": 1.0})) as bench:
        forward, reverse = (
            labapp.analyse(bench.sweep(direction=way, scan_rate=3.0, points=30, mode="list"))
            for way in ("forward", "reverse")
        )
    assert reverse.pmp > 1.003 * forward.pmp


def test_a_capacitance_slews_at_the_current_limit_without_overshooting():
    with labapp.open_bench(quick_bench("sim-smu", simulation={"capacitance": 1e-3})) as bench:
        rig = simulated_source(bench).rig
        rig.force_voltage(0.3, -1.0, 1.0, instant=1e9)
        isc = rig.device.current(0.0, 1e9)
        point = rig.force_voltage(0.0, -0.2, 0.2, instant=1e9 + 1e-3)
    assert (point.current, point.limited) == (0.2, True)
    assert point.voltage == pytest.approx(0.3 - (0.2 - isc) * 1e-3 / 1e-3, abs=2e-3)  # ΔV = I·Δt/C


def test_shade_opens_a_bypass_diode():
    with labapp.open_bench(quick_bench(simulation={"shade": [0.0, 0.0, 0.5]})) as bench:
        curve = bench.sweep()
    assert "stepped" in labapp.analyse(curve).flags
    # At 18.5 V the two lit substrings carry the voltage, and the shaded one gives its own Isc.
    assert np.interp([5, 18.5], curve.voltage[::-1], curve.current[::-1]) == pytest.approx(
        [6.85, 3.45], rel=0.01
    )


def test_a_thermopile_lags_a_ramp_by_its_time_constant():
    sky, now = Sky(1000, ramp=0.01), time.perf_counter() + 60
    assert sky.irradiance_at(now) - sky.lagging_irradiance(now, 2.0) == pytest.approx(20)


def test_clouds_come_and_go():
    sky = Sky(1000, clouds=0.6)
    seen = [sky.irradiance_at(sky.started + second) for second in range(100)]
    assert (min(seen), max(seen)) == pytest.approx((400, 1000))
