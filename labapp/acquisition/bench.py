"""A bench: one source and its sensors, open and logging."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Literal, Self

from drivers.errors import OutputMayBeOnError
from drivers.transport.visa import Traffic
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.acquisition.awake import Wakefulness
from labapp.acquisition.broadcast import Broadcast
from labapp.acquisition.clock import Clock
from labapp.acquisition.events import CurveFinished, Event, Listener, Notice
from labapp.acquisition.instruments import Instruments
from labapp.acquisition.lamp import memory
from labapp.acquisition.lamp.lighting import Lighting
from labapp.acquisition.lamp.setting import LampRequest, LampSetter, ReferenceCellLike
from labapp.acquisition.listed import Backlog
from labapp.acquisition.off_warning import OffWarning
from labapp.acquisition.output import Output
from labapp.acquisition.ranges import ranges_used
from labapp.acquisition.recorder import CurveRecorder, blank_curve, with_cell
from labapp.acquisition.rescue import rescue
from labapp.acquisition.sensor_logger import SensorLogger, start_logging
from labapp.acquisition.simulation import SimulatedBench, start_simulator
from labapp.acquisition.stand import Ask, open_stand
from labapp.acquisition.stopping import Stop, deferring_signals
from labapp.acquisition.sweep import sweep_points
from labapp.acquisition.timekeeping import Timekeeper
from labapp.core.curve import Curve, Outcome, is_simulated_setup
from labapp.core.device import Device
from labapp.core.keywords import keywords_like_settings
from labapp.core.quantities import QUANTITIES
from labapp.errors import StorageError
from labapp.presentation.calibration import bench_warnings
from labapp.settings.bench import DEFAULT_BENCH, BenchLike, BenchSettings, Limits, load_bench
from labapp.settings.cell import Cell
from labapp.settings.lamp import LampSetting
from labapp.settings.library import ModuleLike, load_module
from labapp.settings.sweep import STEP_UNLESS_TOO_SLOW, Sample, SweepSettings
from labapp.storage.run import Run

log = logging.getLogger("labapp")


def open_bench(bench: BenchLike = DEFAULT_BENCH, *, traffic: Traffic | None = None) -> "Bench":
    """Connect to a bench's instruments, and start reading its sensors.

    The source is switched off first, and then reset. A simulated bench starts its own instruments.

    Parameters
    ----------
    bench : str, path or BenchSettings, default "sim-load"
        A TOML file, or the name of a shipped or saved bench.
    traffic : callable, optional
        Called with the address, the direction and the text of every message to and from the instruments.

    Returns
    -------
    Bench
        Use it in a `with` block, or call its `close`.

    Raises
    ------
    InputError
        If there is no such bench, its file has a mistake, or another labapp program is using its source.
    InstrumentError
        If an instrument does not answer, or is not the one expected.
    OutputMayBeOnError
        If the source answers, but cannot be confirmed off.
    """
    return Bench(load_bench(bench), traffic)


class Bench:
    """One source and its sensors, connected. Get one from `open_bench`.

    Sensors are read on their own threads from opening to closing. The output is on only within a call.

    Attributes
    ----------
    settings : BenchSettings
        What the bench file says.
    module : Datasheet or None
        The device that is measured unless a call names another.
    cell : Cell
        The range, current limit and polarity that hold for the measurement under way.
    source : Source
        The driver of the SMU or electronic load.
    loggers : dict of SensorLogger
        By the sensor's name in the bench file.
    clock : Clock
        The source of all time stamps.
    last_curve : Curve or None
        The latest curve, even if its sweep ended in an exception.
    simulator : SimulatedBench or None
        The simulated instruments, device and sky, if the bench is simulated.
    was_signalled : bool
        Whether Ctrl-C or another signal came during the latest measurement. An error takes the signal's place,
        so do not try again after one if this is set.
    """

    def __init__(self, settings: BenchSettings, traffic: Traffic | None = None) -> None:
        self.settings = settings
        self.module = load_module(settings.module) if settings.module else None
        self.cell = Cell()
        self.clock = Clock()
        self.last_curve: Curve | None = None
        self.simulator: SimulatedBench | None = None
        self.loggers: dict[str, SensorLogger] = {}
        self.was_signalled = False
        self._broadcast = Broadcast(self.clock)
        self.timekeeper = Timekeeper(self.clock, self.loggers, self._broadcast)
        self._busy = threading.Lock()
        self._closed = False
        self._calibration_warnings: list[str] = []
        self._warn_of_calibration()
        self._lamp_told_of: object = None
        self._unused_irradiance: float | None = None
        with ExitStack() as stack:
            self.wakefulness = Wakefulness()
            stack.callback(self.wakefulness.close)
            addresses = {}
            if settings.simulation is not None:
                self.simulator = start_simulator(settings, self.module)
                stack.callback(self.simulator.close)
                addresses = self.simulator.addresses
            instruments = Instruments(settings, addresses, stack, traffic)
            self.source = instruments.source()
            self.source.warn = OffWarning(self._broadcast.record)
            for name, sensor in instruments.sensors().items():
                self.loggers[name] = SensorLogger(
                    name, sensor, settings.sensors[name], self.clock, self.publish
                )
            self.stand = open_stand(
                settings, instruments, self.source, self.loggers, self._broadcast, self._bare_output
            )
            self.stand.take_over(stack)
            stack.enter_context(self.clock.watching(self.timekeeper.note_gap))
            start_logging(self.loggers.values(), stack)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Open the relays, turn the light off and disconnect, once any measurement on another thread has ended."""
        with self._busy:
            self._closed = True
            self._stack.close()

    @property
    def device(self) -> Device | None:
        """The one that is `connected`. Curves and holds are filed under it."""
        return self.stand.device

    @property
    def is_simulated(self) -> bool:
        """Whether any of its instruments says that it is labapp's simulator, in this program or another."""
        return is_simulated_setup({"instruments": self._identities()})

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Have a function called with each event of `labapp.events`.

        Parameters
        ----------
        listener : callable
            Called on the thread that measures, which waits for it; with `SensorRead`, on the sensor's thread.
            If it raises during a sweep, the sweep ends with the output off and its points kept. So it does if
            it blocks for longer than the bench's `limits.watchdog` with the output on.

        Returns
        -------
        callable
            Call it to unsubscribe.
        """
        return self._broadcast.subscribe(listener)

    def publish(self, event: Event) -> None:
        """Hand an event to the subscribers. A sensor's reading or a notice first goes into the run, if any."""
        self._broadcast.publish(event)

    def condition(self, name: str) -> float:
        """The present value of a sensor.

        Parameters
        ----------
        name : str
            Its name in the bench file, such as "irradiance" or "temperature".

        Returns
        -------
        float
            NaN if there is no such sensor, or its reading is stale. [W/m² or °C]
        """
        if name not in self.loggers:
            return math.nan
        return self.loggers[name].value_at(self.clock.utc())

    def log_into(self, run: Run) -> None:
        """Store sensor readings and events in `run` from now on. A sweep `into` a run does this too."""
        if self._broadcast.run is run and run.writable:
            return
        run.warn_if_mixing(simulated=self.is_simulated)
        tables = {}
        for name, logger in self.loggers.items():
            description = logger.settings.calibration | {"identity": logger.sensor.identity}
            tables[name] = run.sensor_log(
                name,
                QUANTITIES[self.settings.quantity(name)].stored_unit,
                logger.sensor.raw_unit,
                description,
            )
            if math.isfinite(logger.latest.time):
                run.add_reading(tables[name], logger.latest.time, logger.latest.value, logger.latest.raw)
        self._broadcast.record_into(run, tables)
        for text in self._calibration_warnings:
            self._broadcast.record(Notice("calibration", text))
        for name, logger in self.loggers.items():
            if logger.problem:
                self.publish(Notice("sensor_lost", f"The {name} sensor gives no readings. {logger.problem}"))

    @contextmanager
    def connected(
        self,
        device: Device,
        *,
        ask: Ask | None = None,
        stop: threading.Event | None = None,
        patient: bool = False,
    ) -> Iterator[None]:
        """Measure this device within a `with` block. A switch closes its relays, and opens them at the end.

        Parameters
        ----------
        device : Device
            Its name, group, area and datasheet go with all that is measured in the block.
        ask : callable, optional
            With no switch, such as `input`: asks the operator to connect it. By default it is taken as connected.
        stop : threading.Event, optional
            Setting it ends the wait, and turns the light off after the block.
        patient : bool, default False
            Only tell of an instrument that is lost as the block begins or ends. Each measurement tries again.

        Raises
        ------
        InputError, InstrumentError
            If the switch lacks its channel, the output is not confirmed off, or the relays do not obey.
        """
        with self.stand.connected(device, ask, Stop(stop), self._sole_use, self._busy, patient=patient):
            yield

    def set_light(self, on: bool, *, ask: Ask | None = None, stop: threading.Event | None = None) -> None:
        """Work the shutter or lamp, and wait until the light is steady. Each measurement does so as it needs.

        Parameters
        ----------
        on : bool
            True for light, and False for dark.
        ask : callable, optional
            With no shutter, such as `input`: asks the operator to cover the device, and later to uncover it.
        stop : threading.Event, optional
            Setting it ends the wait.
        """
        with self._sole_use():
            self.stand.set_light(on, ask, Stop(stop))

    @keywords_like_settings
    def sweep(
        self,
        module: ModuleLike | None = None,
        *,
        into: Run | None = None,
        stop: threading.Event | None = None,
        direction: Literal["reverse", "forward"] = "reverse",
        points: int = 100,
        spacing: Literal["knee", "linear"] = "knee",
        min_voltage: float | None = None,
        max_voltage: float | None = None,
        settling_time: float | None = None,
        scan_rate: float | None = None,
        mode: Literal["step", "list"] = STEP_UNLESS_TOO_SLOW,
        current_steps: bool = False,
        dark: bool = False,
        name: str = "",
        pre_bias: float | Literal["voc"] | None = None,
        pre_bias_time: float | None = None,
        stop_current: float | None = None,
        current_limit: float | None = None,
        polarity: Literal["normal", "inverted"] = "normal",
        sample: str = "",
        operator: str = "",
        area: float | None = None,
        notes: str = "",
        spectral_mismatch: float | None = None,
        irradiance: float | None = None,
    ) -> Curve:
        """Measure one curve.

        However it ends, the output is switched off first, and the points taken are kept: in `into`, and as
        `last_curve`.

        Parameters
        ----------
        module : str, path or Datasheet, optional
            The device's datasheet, or its name or file. By default the bench's own.
        into : Run, optional
            A run that is open for writing. The curve is safe on disk there on return.
        stop : threading.Event, optional
            Setting it ends the sweep early, with an incomplete curve.
        direction : {"reverse", "forward"}, default "reverse"
            "reverse" runs from Voc towards 0 V.
        points : int, default 100
            The number of points in a curve, at least 2.
        spacing : {"knee", "linear"}, default "knee"
            "knee" covers the knee and both ends well; "linear" is even in voltage.
        min_voltage, max_voltage : float, optional
            The ends of the sweep. By default it covers the whole curve. [V]
        settling_time : float, optional
            The wait between setting a point and reading it. By default the bench's. [s]
        scan_rate : float, optional
            Replaces `settling_time`, and spaces the points evenly. To reach it, an SMU shortens `nplc` and turns
            `auto_zero` off, unless the bench file gives them. [V/s]
        mode : {"step", "list"}, default "step"
            A "list" runs on an SMU's own clock. If no mode is given, a scan rate too fast for steps uses one.
        current_steps : bool, default False
            Take a load through the steep end, near Voc, at constant current.
        dark : bool, default False
            Drive an unlit device from an SMU, without measuring Voc first.
        name : str, default ""
            A name for the curve.
        pre_bias : float or "voc", optional
            Where the device is held just before the scan, with no switch-off in between. By default at Voc. [V]
        pre_bias_time : float, optional
            For how long. [s]
        stop_current : float, optional
            The most that the device is to take past Voc. A forward scan ends there, complete, and a reverse one
            starts no higher. [A]
        current_limit : float, optional
            The most that may flow either way. With `max_voltage` it describes a cell, which needs no datasheet
            and does not get the bench's. [A]
        polarity : {"normal", "inverted"}, default "normal"
            An inverted device has its negative side on an SMU's HI. Its curve is stored like any other.
        sample, operator, notes : str, default ""
            Stored with each curve: which specimen it is, who measured it, and anything else.
        area : float, optional
            The device's area. By default the datasheet's. [cm²]
        spectral_mismatch : float, optional
            M, by which the irradiance is multiplied. It replaces that of the lamp's setting or of the bench.
        irradiance : float, optional
            The lamp's, as stated: 1000 for one sun. A sensor or a setting of the lamp takes precedence. [W/m²]

        Returns
        -------
        Curve
            With no light, a dark curve of the one open-circuit point.

        Raises
        ------
        InputError
            For an unknown keyword or an impossible value, or if the bench is closed or already measuring.
        InstrumentError
            If the device is beyond the bench's limits or wired wrongly, the source fails, the watchdog trips, or
            the computer sleeps.
        OutputMayBeOnError
            If the source could not be confirmed off.
        StorageError
            If the run cannot take the curve. The message names the file that its points were rescued to.
        """
        keys = {
            "direction": direction,
            "points": points,
            "spacing": spacing,
            "min_voltage": min_voltage,
            "max_voltage": max_voltage,
            "settling_time": settling_time,
            "scan_rate": scan_rate,
            "mode": mode,
            "current_steps": current_steps,
            "dark": dark,
            "name": name,
            "pre_bias": pre_bias,
            "pre_bias_time": pre_bias_time,
            "stop_current": stop_current,
            "current_limit": current_limit,
            "polarity": polarity,
            "irradiance": irradiance,
            "sample": sample,
            "operator": operator,
            "area": area,
            "notes": notes,
            "spectral_mismatch": spectral_mismatch,
        }
        chosen = SweepSettings.parse(keys)
        return self.take_curve(chosen, Cell(polarity=chosen.polarity), module, into, stop)

    def blank_hold(self, sheet: Datasheet | None, sample: Sample) -> Curve:
        """What a hold of the connected device is filed under, as a curve with no points."""
        chosen = SweepSettings.parse(sample.model_dump())
        blank = blank_curve(
            self.settings, self._identities(), sheet, chosen, self.settling_time(), self.device
        )
        blank = with_cell(blank, self.cell)
        return replace(blank, setup={key: kept for key, kept in blank.setup.items() if key != "sweep"})

    def take_curve(
        self,
        chosen: SweepSettings,
        cell: Cell,
        module: ModuleLike | None,
        into: Run | None,
        stop: threading.Event | None,
        order: str | None = None,
    ) -> Curve:
        """As `sweep`, with checked settings and within `cell`. `order` is its pair's, such as "reverse-forward"."""
        cell = chosen.narrowing(Cell.of(self.device).within(cell))
        with self.operating(module, into, stop, cell) as (sheet, stopping):
            settling_time = self.settling_time(chosen.settling_time)
            blank = blank_curve(self.settings, self._identities(), sheet, chosen, settling_time, self.device)
            lighting = (
                Lighting() if chosen.dark else self.lighting(chosen.spectral_mismatch, chosen.irradiance)
            )
            recorder = CurveRecorder(blank, into, self.loggers, self.clock, self.publish)
            recorder.curve = with_cell(recorder.curve, self.cell)
            recorder.note_course({"order": order})
            unsubscribe = self.subscribe(recorder.note)
            backlog = Backlog()
            try:
                with self.output(sheet, stopping, dark=chosen.dark, lighting=lighting) as output:
                    for setpoint, reading in sweep_points(
                        output, chosen, settling_time, recorder.note_course, backlog
                    ):
                        if len(recorder) == 0:
                            recorder.note_ranges(
                                ranges_used(self.source, output.ranges, self.settings.sensors)
                            )
                        if not output.voc:
                            recorder.curve = replace(recorder.curve, dark=True)
                        elif len(recorder) == 0:
                            recorder.curve = replace(
                                lighting.recorded_in(recorder.curve), steady_voc=output.voc
                            )
                        if output.is_dark_unconfirmed:
                            setup = {**recorder.curve.setup, "dark_unconfirmed": True}
                            recorder.curve = replace(recorder.curve, setup=setup)
                        recorder.add(setpoint, reading)
            except BaseException as error:
                for setpoint, reading in backlog.salvage(self.source, len(recorder)):
                    with suppress(StorageError):  # the point is in memory, and `_finish` rescues it
                        recorder.keep(setpoint, reading)
                self._finish(recorder, "error", into, error)
                raise
            else:
                cut_short = stopping.requested and len(recorder) < chosen.points
                return self._finish(recorder, "stopped" if cut_short else "complete", into)
            finally:
                unsubscribe()

    @keywords_like_settings
    def set_lamp(
        self,
        reference_cell: ReferenceCellLike = None,
        *,
        spectral_mismatch: float | None = None,
        temperature: float | None = None,
        suns: float = 1.0,
        accept: threading.Event | None = None,
        accept_after: float | None = None,
        stop: threading.Event | None = None,
    ) -> LampSetting | None:
        """Measure a solar simulator with a reference cell that is connected to the source.

        Each reading is published as a `LampRead`. An accepted setting gives its irradiance to the lit curves that
        follow on this bench, in other programs too. However it ends, the output is switched off first.

        Parameters
        ----------
        reference_cell : float or dict, optional
            Its calibrated Isc [A], or keys of the bench file's `[lamp.reference_cell]`. By default the bench's.
        spectral_mismatch : float, optional
            M of the devices to come. It counts in the suns, and is kept for their curves. By default the bench's.
        temperature : float, optional
            The reference cell's. By default the reading of the bench's sensor. [°C]
        suns : float, default 1
            What the lamp is aimed at. The current range reaches a quarter beyond it.
        accept : threading.Event, optional
            Setting it accepts the mean of the next five readings. If they are unsound it is cleared again, with a
            `Notice` "lamp_refused".
        accept_after : float, optional
            Accept by itself after this time. With no `accept`, the default is 0. [s]
        stop : threading.Event, optional
            Setting it ends the readings.

        Returns
        -------
        LampSetting or None
            None if it was stopped. Any earlier setting then stays.

        Raises
        ------
        InputError, InstrumentError, OutputMayBeOnError
            As `Bench.sweep` does. The second also on a load, or if readings that it accepts by itself are unsound.
        """
        request = LampRequest.on(
            self.settings,
            reference_cell,
            spectral_mismatch=spectral_mismatch,
            temperature=temperature,
            suns=suns,
            accept_after=accept_after,
        )
        setter = LampSetter(request, self.settings, self.condition, self.clock.utc, self.publish)
        with self.operating(request.sheet, None, stop) as (sheet, stopping):
            try:
                with self.output(sheet, stopping, lighting=request.lighting_on(self.settings)) as output:
                    setting = setter.follow(output, self.settling_time(), accept)
            except BaseException as error:
                self.report_error(error)
                raise
            if setting:
                memory.remember(self.settings, setting)
                self.publish(Notice("lamp", memory.lamp_status(self.settings).text))
        return setting

    @property
    def lamp_setting(self) -> LampSetting | None:
        """The solar simulator's setting that the next lit curve gets, if there is one."""
        return memory.lamp_status(self.settings).setting

    def clear_lamp(self) -> None:
        """Forget the solar simulator's setting. Curves that have it keep it."""
        if memory.forget(self.settings):
            self.publish(Notice("lamp", "The lamp's setting is cleared."))

    def lighting(self, mismatch: float | None, irradiance: float | None = None) -> Lighting:
        """What holds for the next measurement, with this M and stated `irradiance` [W/m²] if given.

        Tells of a setting that is new or stale, and of an irradiance that is not used.
        """
        status = memory.lamp_status(self.settings)
        news = status.setting, status.is_doubtful
        if news != self._lamp_told_of and any(news):
            self.publish(Notice("lamp_doubt" if status.is_doubtful else "lamp", status.text))
        self._lamp_told_of = news
        lighting = Lighting.on(self.settings, status.setting, mismatch, irradiance)
        unused = None if lighting.stated else irradiance
        if unused and unused != self._unused_irradiance:
            better = "the lamp's setting" if status.setting else "the irradiance sensor"
            self.publish(
                Notice("lamp", f"The stated {unused:g} W/m² is not used: {better} takes precedence.")
            )
        self._unused_irradiance = unused
        return lighting

    @contextmanager
    def operating(
        self,
        module: ModuleLike | None,
        run: Run | None,
        stop: threading.Event | None,
        cell: Cell | None = None,
    ) -> Iterator[tuple[Datasheet | None, Stop]]:
        """Sole use of the source for one measurement, with signals deferred until it has tidied up.

        Its `output` keeps to the limits of both the connected device and `cell`.
        """
        cell = Cell.of(self.device).within(cell)
        sheet = self.sheet_for(module, cell)
        with self._sole_use():
            self.was_signalled = False
            self.cell = cell
            if run is not None:
                self.log_into(run)
            self._warn_of_calibration()
            self.timekeeper.follow_system_clock()
            if self.simulator and sheet:
                self.simulator.stand.mount(sheet, self.device.channel if self.device else None)
            with self.wakefulness.held(), deferring_signals(stop) as stopping:
                try:
                    with self.stand.running(stopping):
                        yield sheet, stopping
                finally:
                    self.was_signalled = stopping.signal is not None

    @contextmanager
    def _sole_use(self) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise InputError("This bench is already measuring.")
        try:
            if self._closed:
                raise InputError("This bench is closed. Measure inside its `with` block.")
            yield
        finally:
            self.cell = Cell()
            self.source.is_inverted = False
            self._busy.release()

    def sheet_for(self, module: ModuleLike | None, cell: Cell) -> Datasheet | None:
        """The connected device's datasheet, else `module`, else the bench's, unless `cell` has a range of its own."""
        if self.device and self.device.module:
            return load_module(self.device.module)
        if module is None or module is self.module:
            return None if cell.has_range else self.module
        return load_module(module)

    @contextmanager
    def output(
        self,
        sheet: Datasheet | None,
        stop: Stop,
        *,
        dark: bool = False,
        limits: Limits | None = None,
        lighting: Lighting | None = None,
    ) -> Iterator[Output]:
        """The output, inside `operating`, with the device connected and in the light or the `dark`.

        Refuses a device that the bench cannot take.
        """
        self.stand.prepare(stop, dark=dark)
        limits = limits or self.settings.limits
        lighting = lighting or Lighting.on(self.settings, self.lamp_setting)
        output = Output(
            self.source,
            sheet,
            limits,
            self.condition,
            stop,
            self._broadcast,
            self.timekeeper,
            dark=dark,
            forecast=lighting.forecast,
            cell=self.cell,
        )
        output.after_watchdog(self.stand.rest_unobserved)
        with self.stand.vouching(), output:
            yield output

    def _bare_output(self, limits: Limits) -> Output:
        """For a look at the terminals, whatever the relays and the light are doing."""
        return Output(self.source, None, limits, self.condition, Stop(), self._broadcast, self.timekeeper)

    def report_error(self, error: BaseException) -> None:
        """Put the error that ended a measurement into the run's event log, and tell the subscribers."""
        kind = "output_may_be_on" if isinstance(error, OutputMayBeOnError) else "error"
        with suppress(Exception):  # a failing subscriber must not hide `error`
            self.timekeeper.catch_up()
        with suppress(Exception):
            self.publish(Notice(kind, str(error) or repr(error)))

    def settling_time(self, chosen: float | None = None) -> float:
        """The wait [s] at each point: as chosen, else the bench's, else the driver's."""
        if chosen is not None:
            return chosen
        if self.settings.source.settling_time is not None:
            return self.settings.source.settling_time
        return self.source.SETTLING_TIME

    def _warn_of_calibration(self) -> None:
        """Once for each certificate. One may run out while the bench is open."""
        for text in bench_warnings(self.settings):
            if text not in self._calibration_warnings:
                self._calibration_warnings.append(text)
                log.warning("%s", text)
                self._broadcast.record(Notice("calibration", text))

    def _identities(self) -> dict[str, str]:
        sensors = {name: logger.sensor.identity for name, logger in self.loggers.items()}
        moving = {role: instrument.identity.text for role, instrument in self.stand.instruments.items()}
        return {"source": self.source.identity.text, **moving, **sensors}

    def _finish(
        self, recorder: CurveRecorder, outcome: Outcome, run: Run | None, error: BaseException | None = None
    ) -> Curve:
        """Close the curve and make it safe. The output is off by now, or `error` says that it may not be."""
        curve = recorder.finish(outcome)
        if error is not None:
            self.report_error(error)
        if curve.points == 0:
            return curve
        self.last_curve = curve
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
            self.publish(CurveFinished(curve))
        except Exception:
            if error is None:  # as above
                raise
        return curve
