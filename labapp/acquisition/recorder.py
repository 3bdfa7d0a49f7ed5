"""Turns readings into a curve, in memory and in the run file as they come."""

import math
from array import array
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from drivers.source import Reading
from fitting.arrays import Array, Mask
from fitting.datasheet import Datasheet
from labapp.acquisition.clock import Clock
from labapp.acquisition.events import CurveStarted, Event, Listener, PointMeasured, SensorRead
from labapp.acquisition.sensor_logger import SensorLogger
from labapp.core.curve import POINT_FIELDS, Curve, Outcome
from labapp.core.device import Device
from labapp.core.light import lamp_setting_of, stated_irradiance_of
from labapp.settings.bench import BenchSettings
from labapp.settings.cell import Cell
from labapp.settings.sensor import CONDITIONS, REAR
from labapp.settings.sweep import Sample, SweepSettings
from labapp.storage.run import Run


def blank_curve(
    bench: BenchSettings,
    identities: dict[str, str],
    sheet: Datasheet | None,
    chosen: SweepSettings,
    settling_time: float,
    device: Device | None = None,
) -> Curve:
    """All that is known of a curve before its first point. `identities` are the instruments', by role."""
    area = device.area if device and device.area else chosen.area
    if area is None and sheet is not None:
        area = sheet.area
    bench_setup = bench.model_dump(
        mode="json", exclude_none=True, exclude={"sensors", "devices", "device_defaults"}
    )
    bench_setup["sensors"] = {
        name: sensor.calibration | sensor.stated_uncertainty for name, sensor in bench.sensors.items()
    }
    sweep_setup = chosen.model_dump(exclude={"name", "polarity", *Sample.model_fields})
    sweep_setup["settling_time"] = settling_time
    sweep_setup["pre_bias"] = chosen.pre_bias_level
    pyranometer = bench.sensors.get("irradiance")
    blank = Curve(
        np.empty(0),
        np.empty(0),
        chosen.name,
        direction=chosen.direction,
        dark=chosen.dark,
        module=sheet,
        area=area,
        sample=chosen.sample,
        operator=chosen.operator,
        notes=chosen.notes,
        response_time=pyranometer.lag if pyranometer else 0.0,
        setup={"bench": bench_setup, "instruments": identities, "sweep": sweep_setup},
    )
    if device is None:
        return blank
    wiring = {"polarity": device.polarity, "channel": device.channel}
    return replace(
        blank,
        device=device.name,
        substrate=device.substrate,
        group=device.group,
        setup={**blank.setup, "wiring": wiring},
    )


def unlogged_irradiance(description: Curve) -> float:
    """The irradiance [W/m²] to store with a curve's or a hold's readings if no sensor gives one; else NaN."""
    stated = stated_irradiance_of(description) or math.nan
    return float(lamp_setting_of(description).get("irradiance", stated))


def with_cell(blank: Curve, cell: Cell) -> Curve:
    """With the device's own limits and polarity in its setup, if it has any."""
    if cell == Cell():
        return blank
    wiring = {**blank.setup.get("wiring", {}), **cell.model_dump(exclude_none=True)}
    return replace(blank, setup={**blank.setup, "wiring": wiring})


def _scan_rate(times: Array, setpoints: Array) -> float | None:
    """From the first voltage setpoint to the last [V/s]. None without two."""
    stepped = np.flatnonzero(np.isfinite(setpoints))
    if stepped.size < 2 or times[stepped[-1]] <= times[stepped[0]]:
        return None
    first, last = stepped[0], stepped[-1]
    return float(abs(setpoints[last] - setpoints[first]) / (times[last] - times[first]))


def _mean_of_known(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else None


class CurveRecorder:
    """`curve` starts as the description of the curve to come. It enters the run with its first point."""

    def __init__(
        self,
        curve: Curve,
        run: Run | None,
        loggers: Mapping[str, SensorLogger],
        clock: Clock,
        publish: Listener,
    ) -> None:
        self.curve = curve
        self._run = run
        self._clock = clock
        self._publish = publish
        # Whatever a sensor reads during a dark sweep is not the light on the device.
        self._is_covered = curve.dark and "irradiance" in loggers
        watched = ("temperature",) if self._is_covered else (*CONDITIONS, REAR)
        self._loggers = {name: loggers[name] for name in watched if name in loggers}
        self._readings = {name: [logger.latest] for name, logger in self._loggers.items()}
        self._columns = {name: array("d") for name in POINT_FIELDS}

    def __len__(self) -> int:
        return len(self._columns["time"])

    def note(self, event: Event) -> None:
        """Subscribe this to the bench, so that it has the sensor readings around each point."""
        if isinstance(event, SensorRead) and event.name in self._readings:
            self._readings[event.name].append(event)

    def note_course(self, facts: Mapping[str, Any]) -> None:
        """Before the first point: put how the points are really taken into the curve's setup."""
        setup = self.curve.setup
        self.curve = replace(self.curve, setup={**setup, "sweep": {**setup["sweep"], **facts}})

    def note_ranges(self, ranges: Mapping[str, Any]) -> None:
        """Before the first point: put the instruments' ranges and integration times into the curve's setup."""
        self.curve = replace(self.curve, setup={**self.curve.setup, "ranges": ranges})

    def add(self, setpoint: float, reading: Reading) -> None:
        """Keep a point, store it and publish it."""
        point = self.keep(setpoint, reading)
        if len(self) == 1:
            self._publish(CurveStarted(self.curve))
        self._publish(point)

    def keep(self, setpoint: float, reading: Reading) -> PointMeasured:
        """Keep a point and store it, but call no subscriber."""
        when = self._clock.utc(reading.instant)
        point = PointMeasured(
            time=when,
            setpoint=setpoint,
            voltage=reading.voltage,
            current=reading.current,
            status=int(reading.status),
            irradiance=self._latest("irradiance", when),
            temperature=self._latest("temperature", when),
        )
        is_first = len(self) == 0
        if is_first and self._run:
            self.curve = self._run.begin_curve(self.curve, when)
        for name, column in self._columns.items():
            column.append(getattr(point, name))
        if self._run:
            self._run.add_points({name: (value,) for name, value in vars(point).items()})
        return point

    def finish(self, outcome: Outcome) -> Curve:
        """Give each point the conditions of its instant, and close the curve."""
        columns: dict[str, np.ndarray] = {name: np.array(column) for name, column in self._columns.items()}
        columns["status"] = columns["status"].astype(np.uint8)
        times = columns["time"]
        scan_rate = _scan_rate(times, columns["setpoint"])
        rear = None
        if times.size:
            for logger in self._loggers.values():
                logger.hurry()
            conditions = {name: self._at_points(name, times) for name in self._loggers}
            rear = _mean_of_known(conditions.pop(REAR, np.empty(0)))
            columns |= conditions
            if self._run:
                self._run.end_curve(outcome, conditions, scan_rate=scan_rate, rear_irradiance=rear)
        ended = replace(self.curve, outcome=outcome, scan_rate=scan_rate, rear_irradiance=rear)
        self.curve = replace(ended, **columns)  # type: ignore[arg-type]
        return self.curve

    def _latest(self, name: str, when: float) -> float:
        if name == "irradiance" and self._is_covered:
            return 0.0
        if name == "irradiance" and name not in self._loggers:
            return unlogged_irradiance(self.curve)
        if name not in self._loggers:
            return math.nan
        return self._loggers[name].value_at(when)

    def _at_points(self, name: str, times: Array) -> Array:
        """Interpolated between readings. Beside a failed reading, and in a silence, there is a gap: NaN."""
        logger = self._loggers[name]
        logger.wait_for_reading(after=times[-1])
        readings = [reading for reading in self._readings[name] if math.isfinite(reading.time)]
        readings.sort(key=lambda reading: reading.time)
        if not readings:
            return np.full(times.size, np.nan)
        stamps = np.array([reading.time for reading in readings])
        values = np.interp(times, stamps, [reading.value for reading in readings])
        is_after_last = times - stamps[-1] > logger.settings.interval
        is_unwatched = _in_silence(times, stamps, logger)
        for start, end in logger.hangs:
            is_unwatched |= (times > start) & (times < end)
        return np.where(is_after_last | is_unwatched, np.nan, values)


def _in_silence(times: Array, stamps: Array, logger: SensorLogger) -> Mask:
    """Which of `times` lie in an overlong pause between the sorted `stamps` of readings, and near neither end."""
    following = np.searchsorted(stamps, times)
    before = stamps[np.maximum(following - 1, 0)]
    after = stamps[np.minimum(following, stamps.size - 1)]
    to_nearest = np.minimum(np.abs(times - before), np.abs(after - times))
    pause = np.maximum(after - before, to_nearest)  # the latter beyond the first or last reading
    is_silent: Mask = (pause > logger.shelf_life) & (to_nearest > logger.period)
    return is_silent
