"""PyMeasure's own drivers, unmodified, as an outside check of the simulated instruments."""

from contextlib import closing

import numpy as np
import pytest
from pvlib import pvsystem
from pymeasure.instruments import keithley
from sources import bench_for

import labapp
from labapp.acquisition.simulation import start_simulator

VOLTAGES = np.linspace(0, 0.56, 15)
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.mark.parametrize(
    ("model", "driver"), [("2400", "Keithley2400"), ("2450", "Keithley2450"), ("2602B", "Keithley2600")]
)
def test_its_sweep_gets_the_devices_curve(model, driver):
    with closing(start_simulator(bench_for(model), labapp.load_module("Si-cell-4cm2"))) as simulator:
        link = {"read_termination": "\n", "write_termination": "\n", "visa_library": "@py"}
        instrument = getattr(keithley, driver)(simulator.addresses["source"], **link)
        smu = instrument.ChA if model == "2602B" else instrument
        smu.apply_voltage(compliance_current=0.2)
        smu.measure_current()
        if model == "2602B":
            smu.source_output = "ON"
        else:
            smu.enable_source()
        currents = []
        for voltage in VOLTAGES:
            smu.source_voltage = voltage
            currents.append(-smu.current)
        assert not simulator.servers["source"].instrument.errors
        assert instrument.check_errors() == []
        instrument.adapter.close()
        assert currents == pytest.approx(
            pvsystem.i_from_v(VOLTAGES, *simulator.device.parameters().as_tuple()), abs=1e-4
        )
