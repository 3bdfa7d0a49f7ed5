"""Simulated benches with several devices behind a switch, and what a stand's own record must show."""

from sources import bench_for

import labapp
from drivers.sim.stand import SHUTTER

CHANNELS = {"numato": ["0", "1", "2"], "lcus": ["1", "2", "3"]}
CARD = ["101", "102", "103"]
SHARES = (1.0, 0.8, 0.6)
"""Of each device's photocurrent, by which its curves are told from the others'."""


def stand_settings(switch="34970A", shutter="SC10", model="2400", timeout=5.0, **changes):
    quick = {"settling_time": 0.0, "timeout": timeout}
    tables = {}
    if switch:
        tables["switch"] = quick | {"model": switch, "channels": CHANNELS.get(switch, CARD)}
        tables["switch"] |= changes.pop("switch_keys", {})
    if shutter:
        tables["shutter"] = quick | ({"model": shutter} if isinstance(shutter, str) else shutter)
    return bench_for(model, {"timeout": timeout}, **tables, **changes)


def open_stand(*arguments, traffic=None, **keys):
    bench = labapp.open_bench(stand_settings(*arguments, **keys), traffic=traffic)
    for device, share in zip(bench.simulator.stand.devices.values(), SHARES, strict=False):
        device.specimen.photocurrent_factor = share
    return bench


def devices_on(bench):
    return [labapp.Device(name=f"on {relay}", channel=relay) for relay in bench.settings.switch.relays]


def share_of(bench, current):
    """Which of `SHARES` a short-circuit `current` [A] shows."""
    full = bench.module.isc * 0.86 * 1.01
    return min((*SHARES, 0.0), key=lambda share: abs(current / full - share))


def assert_filed_rightly(bench, curve):
    relays = bench.settings.switch.relays
    assert share_of(bench, curve.current.max()) == SHARES[relays.index(curve.device.removeprefix("on "))]


def assert_never_harmed(stand):
    assert stand.moves_under_load == []
    assert stand.overlaps == []


def assert_at_rest(bench):
    stand = bench.simulator.stand
    assert not bench.simulator.servers["source"].instrument.output_on
    assert stand.closed == []
    assert not stand.is_lit


def assert_came_to_rest_in_order(bench):
    assert_at_rest(bench)
    stand = bench.simulator.stand
    assert_never_harmed(stand)
    *_, relay, shutter = stand.moves
    assert (relay.made, relay.output_was_on) == (False, False)
    assert relay.relay != SHUTTER
    assert (shutter.relay, shutter.made, shutter.output_was_on) == (SHUTTER, False, False)
