"""Adds the curves of other files to a run."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fitting.datasheet import Datasheet
from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis.fit import analyse
from labapp.core.curve import Curve
from labapp.core.hold import Hold
from labapp.core.keywords import only_given
from labapp.core.light import with_stated_irradiance
from labapp.exchange.reading import CurveFile, WithArea, snapshots_among
from labapp.storage.run import Run
from labapp.storage.snapshot import Snapshot

_SAVE_EVERY = 200  # curves
_LOG_ROWS = 200_000


def import_into(
    run: Run,
    files: Sequence[CurveFile],
    progress: Progress | None = None,
    *,
    irradiance: float | None = None,
    temperature: float | None = None,
    rear_irradiance: float | None = None,
    module: Datasheet | None = None,
    sample: str | None = None,
    operator: str | None = None,
    notes: str | None = None,
) -> list[int]:
    """Store each curve with its fit, and any holds, logs and events. Returns the curves' numbers in the run.

    The numbers have gaps if another thread adds curves meanwhile.
    The keywords replace what the files say. The irradiances are in W/m² and `temperature` in °C.
    """
    if run.path.exists() and any(file.path.exists() and file.path.samefile(run.path) for file in files):
        raise InputError(f"{run.path} cannot be imported into itself.")
    conditions = only_given(irradiance=irradiance, temperature=temperature)
    details = only_given(module=module, sample=sample, operator=operator, notes=notes)
    total = sum(file.count for file in files)
    numbers: list[int] = []
    for file in files:
        # These are stored with the curve now, so what an earlier fit was told about them no longer holds.
        restated = set(conditions)
        if isinstance(file, WithArea):
            restated.add("area")
        for number, original in enumerate(file.curves(), 1):
            curve = _restated(original, conditions, details).with_rear_irradiance(rear_irradiance)
            settings = {
                name: value for name, value in file.fit_settings(number).items() if name not in restated
            }
            fit = analyse(curve, **settings)
            stored = run.add_curve(curve, save=False)
            assert stored.number is not None
            run.add_fit(stored.number, fit, settings)
            numbers.append(stored.number)
            if len(numbers) % _SAVE_EVERY == 0:
                run.save()
            if progress:
                progress(len(numbers) / total)
        for snapshot in snapshots_among([file]):
            _copy_logs(snapshot, run)
            for hold in snapshot.each_hold():
                readings = _restated(hold.as_curve(), conditions, details)
                if isinstance(file, WithArea):
                    readings = readings.with_area(file.area) if file.area else readings
                run.add_hold(Hold.of(readings, hold.at, hold.outcome, hold.settings))
    run.save()
    return numbers


def _restated(curve: Curve, conditions: dict[str, float], details: dict[str, Any]) -> Curve:
    at_each_point: dict[str, Any] = {name: np.full(curve.points, value) for name, value in conditions.items()}
    if "irradiance" in conditions:
        curve = with_stated_irradiance(curve)
    return replace(curve, **at_each_point, **details)


def _copy_logs(source: Snapshot, run: Run) -> None:
    targets = {"events": "events"}
    for name in source.sensor_names:
        table = f"sensors/{name}"
        units = source.units(table, "value"), source.units(table, "raw")
        targets[table] = run.sensor_log(name, *units, json.loads(source.sensor_description(name)))
    for table, target in targets.items():
        for start in range(0, source.length(table), _LOG_ROWS):
            run.add_rows(target, source.table(table, slice(start, start + _LOG_ROWS)))
            run.save()
