"""Every fault at every exchange of a short sweep, for every source driver."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sources import LOADS, SMUS, assert_on_the_true_curve, bench_for

import labapp
from drivers.sim.server import Fault
from labapp.acquisition.events import PointMeasured

TIMEOUT = 0.5  # s
CASES = [(model, {}) for model in SMUS + LOADS] + [(model, {"mode": "list"}) for model in SMUS]
CASES += [("DL3021", {"current_steps": True})]


def strike(settings, options, fault, exchange):
    with labapp.open_bench(settings) as bench:
        server, delivered, error = bench.simulator.servers["source"], [], None
        server.lateness = 1.3 * TIMEOUT
        bench.subscribe(lambda event: isinstance(event, PointMeasured) and delivered.append(event.voltage))
        first = server.count
        server.inject(fault, after=exchange)
        try:
            bench.sweep(points=3, **options)
        except labapp.InstrumentError as raised:
            error = raised

        assert server.count > first + exchange, "the fault never struck"
        if isinstance(error, labapp.OutputMayBeOnError):
            assert fault is Fault.DEAD_LINK
        else:
            assert server.instrument.high_impedance
        if delivered:
            assert bench.last_curve.voltage.tolist() == pytest.approx(delivered, nan_ok=True)
            assert bench.last_curve.complete == (error is None)
            assert_on_the_true_curve(bench, bench.last_curve)
        if error is None:
            assert len(delivered) == 3

        # Whatever happened, nothing is left over to spoil the next sweep.
        server.revive()
        link = bench.source.link  # the short timeout was only to keep the faults quick
        link.settings = replace(link.settings, timeout=10 * TIMEOUT)
        server.instrument.tripped = False
        assert_on_the_true_curve(bench, bench.sweep(points=3, **options))
        assert server.instrument.high_impedance
        return error is not None


@pytest.mark.parametrize(("model", "options"), CASES, ids=lambda value: str(value))
def test_output_off_points_kept_nothing_wrong_stored(model, options, record_property):
    settings = bench_for(model, {"timeout": TIMEOUT})
    with labapp.open_bench(settings) as bench:
        before = bench.simulator.servers["source"].count
        bench.sweep(points=3, **options)
        exchanges = bench.simulator.servers["source"].count - before

    def run(case):
        try:
            return strike(settings, options, *case)
        except BaseException as failure:
            failure.add_note(f"{case[0]} at exchange {case[1]}")
            raise

    cases = [(fault, exchange) for fault in Fault for exchange in range(exchanges)]
    with ThreadPoolExecutor(16) as pool:  # most of a case is waiting
        noticed = dict(zip(cases, pool.map(run, cases), strict=True))
    record_property("fault_cases", len(cases))
    assert {fault for (fault, _), raised in noticed.items() if raised} == set(Fault)
