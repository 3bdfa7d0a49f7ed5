"""The simulated pixel, driven on a made-up clock."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest
from pvlib.pvsystem import singlediode

from drivers.sim.device import Specimen
from drivers.sim.pixel import TREATMENT_GAIN, Pixel, PixelTraits, scattered_pixels
from drivers.sim.sky import Sky

LASTING = PixelTraits(lifetime=math.inf)
TRUE_PMP = float(singlediode(*LASTING.parameters().as_tuple())["p_mp"])


def scanned_pmp(first, last, rate, pre_bias=None):
    pixel = Pixel(LASTING, Sky())
    now = time.perf_counter()
    pixel.apply_bias(pre_bias, 1.0, now)
    now += 100
    powers = []
    for voltage in np.linspace(first, last, 241):
        pixel.apply_bias(voltage, 1.0, now)
        now += abs(last - first) / 240 / rate
        powers.append(voltage * pixel.current(voltage, now))
    return max(powers)


def test_the_truth_is_that_of_a_single_diode():
    steady = Pixel(LASTING, Sky()).steady()
    assert steady.pmp == pytest.approx(TRUE_PMP, rel=1e-6)
    assert steady.voc == pytest.approx(1.14)
    assert steady.isc == pytest.approx(0.023 * 0.16, rel=1e-3)


def test_a_fast_scan_is_off_by_its_direction_and_its_pre_bias():
    assert scanned_pmp(1.2, 0, rate=1) > 1.03 * TRUE_PMP
    assert scanned_pmp(0, 1.2, rate=1) < 0.97 * TRUE_PMP
    assert scanned_pmp(1.2, 0, rate=20, pre_bias=0.0) < 0.97 * TRUE_PMP
    assert scanned_pmp(0, 1.2, rate=20, pre_bias=1.2) > 1.03 * TRUE_PMP


@pytest.mark.parametrize(("first", "last"), [(1.2, 0), (0, 1.2)])
def test_a_very_slow_scan_agrees(first, last):
    assert scanned_pmp(first, last, rate=0.003) == pytest.approx(TRUE_PMP, rel=1e-3)


def test_perturb_and_observe_is_misled():
    pixel = Pixel(LASTING, Sky())
    now, voltage, change, last_power = time.perf_counter(), 0.95, 0.01, 0.0
    powers = []
    for _ in range(300):
        pixel.apply_bias(voltage, 1.0, now)
        power = voltage * pixel.current(voltage, now + 0.02)
        if power < last_power:
            change = -change
        powers.append(power)
        now, voltage, last_power = now + 0.2, voltage + change, power
    assert np.mean(powers[100:]) < 0.993 * TRUE_PMP


def test_it_fades_only_in_the_light():
    sky = Sky()
    pixel = Pixel(replace(LASTING, lifetime=1e6), sky)
    t80 = time.perf_counter() + 0.22314e6
    assert pixel.steady(t80).pmp == pytest.approx(0.8 * TRUE_PMP, rel=1e-4)
    sky.irradiance = 0.0
    pixel.note_light(t80)
    sky.irradiance = 1000.0
    assert pixel.steady(t80 + 1e6).pmp == pytest.approx(0.8 * TRUE_PMP, rel=1e-4)


def test_an_inverted_pixel_mirrors_a_normal_one():
    normal = Pixel(LASTING, Sky())
    inverted = Pixel(LASTING, Sky(), Specimen(reversed_polarity=True))
    now = time.perf_counter()
    normal.apply_bias(0.5, 1.0, now)
    inverted.apply_bias(-0.5, 1.0, now)
    assert inverted.current(-1.0, now + 0.3) == pytest.approx(-normal.current(1.0, now + 0.3))
    assert inverted.voltage(0.0, now + 0.3) == pytest.approx(-normal.voltage(0.0, now + 0.3))


@pytest.mark.parametrize("seed", range(3))
def test_the_groups_differ_by_the_stated_gain(seed):
    powers = {"control": [], "treated": []}
    pixels = scattered_pixels(LASTING, seed)
    for one in pixels:
        if one.name not in ("A4", "B2"):
            powers[one.group].append(singlediode(*one.traits.parameters().as_tuple())["p_mp"])
    assert np.mean(powers["treated"]) / np.mean(powers["control"]) == pytest.approx(1 + TREATMENT_GAIN)
    assert [one.name for one in pixels if one.specimen.disconnected] == ["A4"]
    assert [one.name for one in pixels if one.specimen.shorted] == ["B2"]
