"""Turns readings into a hold, in memory and in the run file as they come."""

import math
from array import array
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from drivers.source import Reading
from fitting.curvefit.per_area import efficiency
from labapp.acquisition.bench import Bench
from labapp.acquisition.events import HoldMeasured, HoldStarted
from labapp.acquisition.recorder import unlogged_irradiance
from labapp.acquisition.tracking import Observation
from labapp.core.curve import POINT_FIELDS, Curve
from labapp.core.hold import Hold, HoldOutcome
from labapp.core.light import irradiance_factor
from labapp.storage.run import Run


class HoldRecorder:
    """`description` is a curve with no points that says what is measured, and in what light.

    The hold enters the run with its first reading. Set `has_timed_out` if it gave up waiting for something.
    """

    def __init__(
        self, bench: Bench, run: Run, description: Curve, at: str, settings: Mapping[str, Any]
    ) -> None:
        self.has_timed_out = False
        self.shows_light: Callable[[], bool] = lambda: True
        """Whether the device is lit. If not, it does not get the irradiance that was set or stated for the lamp."""
        self._bench = bench
        self._run = run
        self._description = description
        self._at = at
        self._settings = settings
        self._factor = irradiance_factor(description)
        self._columns = {name: array("d") for name in POINT_FIELDS}

    def __len__(self) -> int:
        return len(self._columns["time"])

    @property
    def latest(self) -> Observation:
        """The last reading, with the very numbers that the hold will have."""
        time, voltage, current, irradiance = (
            self._columns[name][-1] for name in ("time", "voltage", "current", "irradiance")
        )
        return Observation(time, voltage, voltage * current, self._factor * irradiance)

    def add(self, setpoint: float, reading: Reading) -> None:
        """Keep a reading, store it and publish it."""
        bench = self._bench
        bench.stand.watch(reading)
        irradiance = bench.condition("irradiance")
        if "irradiance" not in bench.loggers and self.shows_light():
            irradiance = unlogged_irradiance(self._description)
        share = efficiency(
            reading.voltage * reading.current, self._factor * irradiance, self._description.area
        )
        event = HoldMeasured(
            time=bench.clock.utc(reading.instant),
            setpoint=setpoint,
            voltage=reading.voltage,
            current=reading.current,
            status=int(reading.status),
            irradiance=irradiance,
            temperature=bench.condition("temperature"),
            at=self._at,
            efficiency=math.nan if share is None else share,
        )
        blank = None if self else self._hold("unfinished")
        if blank is not None:
            self._run.begin_hold(blank, event.time)
        for name, column in self._columns.items():
            column.append(getattr(event, name))
        self._run.add_hold_point(vars(event))
        if blank is not None:
            bench.publish(HoldStarted(blank))
        bench.publish(event)

    def finish(self, outcome: HoldOutcome) -> Hold | None:
        """Close the hold. None if it has no reading."""
        self._run.end_hold(outcome)
        return self._hold(outcome) if self else None

    def _hold(self, outcome: HoldOutcome) -> Hold:
        columns: dict[str, Any] = {name: np.array(column) for name, column in self._columns.items()}
        columns["status"] = columns["status"].astype(np.uint8)
        return Hold.of(replace(self._description, **columns), self._at, outcome, self._settings)
