"""The course of one sweep on an open bench: from a blank curve to one that is safe on disk."""

import threading
from contextlib import suppress
from dataclasses import replace

from labapp.acquisition.bench_core import BenchCore
from labapp.acquisition.events import CurveFinished
from labapp.acquisition.lamp.lighting import Lighting
from labapp.acquisition.listed import Backlog
from labapp.acquisition.ranges import ranges_used
from labapp.acquisition.recorder import CurveRecorder
from labapp.acquisition.rescue import rescue
from labapp.acquisition.sweep import sweep_points
from labapp.core.curve import Curve, Outcome
from labapp.errors import StorageError
from labapp.settings.cell import Cell
from labapp.settings.library import ModuleLike
from labapp.settings.sweep import SweepSettings
from labapp.storage.run import Run


def take_curve(
    bench: BenchCore,
    chosen: SweepSettings,
    cell: Cell,
    module: ModuleLike | None,
    into: Run | None,
    stop: threading.Event | None,
    order: str | None,
) -> Curve:
    """See `Bench.take_curve`."""
    cell = chosen.narrowing(Cell.of(bench.device).within(cell))
    with bench.operating(module, into, stop, cell) as (sheet, stopping):
        settling_time = bench.settling_time(chosen.settling_time)
        blank = bench.blank_curve(sheet, chosen)
        lighting = Lighting() if chosen.dark else bench.lighting(chosen.spectral_mismatch, chosen.irradiance)
        recorder = CurveRecorder(blank, into, bench.loggers, bench.clock, bench.publish)
        recorder.note_course({"order": order})
        unsubscribe = bench.subscribe(recorder.note)
        backlog = Backlog()
        try:
            with bench.output(sheet, stopping, dark=chosen.dark, lighting=lighting) as output:
                for setpoint, reading in sweep_points(
                    output, chosen, settling_time, recorder.note_course, backlog
                ):
                    if len(recorder) == 0:
                        recorder.note_ranges(ranges_used(bench.source, output.ranges, bench.settings.sensors))
                    if not output.voc:
                        recorder.curve = replace(recorder.curve, dark=True)
                    elif len(recorder) == 0:
                        recorder.curve = replace(lighting.recorded_in(recorder.curve), steady_voc=output.voc)
                    if output.is_dark_unconfirmed:
                        setup = {**recorder.curve.setup, "dark_unconfirmed": True}
                        recorder.curve = replace(recorder.curve, setup=setup)
                    recorder.add(setpoint, reading)
        except BaseException as error:
            for setpoint, reading in backlog.salvage(bench.source, len(recorder)):
                with suppress(StorageError):  # the point is in memory, and `_finish` rescues it
                    recorder.keep(setpoint, reading)
            _finish(bench, recorder, "error", into, error)
            raise
        else:
            cut_short = stopping.requested and len(recorder) < chosen.points
            return _finish(bench, recorder, "stopped" if cut_short else "complete", into)
        finally:
            unsubscribe()


def _finish(
    bench: BenchCore,
    recorder: CurveRecorder,
    outcome: Outcome,
    run: Run | None,
    error: BaseException | None = None,
) -> Curve:
    """Close the curve and make it safe. The output is off by now, or `error` says that it may not be."""
    curve = recorder.finish(outcome)
    if error is not None:
        bench.report_error(error)
    if curve.points == 0:
        return curve
    bench.last_curve = curve
    try:
        if run is not None:
            run.save()
    except StorageError as failure:
        copy = rescue(curve)
        text = f"{failure} This curve's points are in {copy}." if copy else str(failure)
        if error is None:
            raise StorageError(text) from failure
        error.add_note(text)
        return curve
    try:
        bench.publish(CurveFinished(curve))
    except Exception:
        if error is None:  # as above
            raise
    return curve
