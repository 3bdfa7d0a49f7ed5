"""What every measurement on a bench needs: its instruments and events, and sole use of its output."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Self

from drivers.errors import DeviceError, OutputMayBeOnError, SetupError
from drivers.transport.visa import Traffic
from fitting.curvefit.conditions import DARK_IRRADIANCE
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.acquisition.awake import Wakefulness
from labapp.acquisition.broadcast import Broadcast
from labapp.acquisition.calibration_watch import CalibrationWatch
from labapp.acquisition.clock import Clock
from labapp.acquisition.events import Event, Listener, Notice
from labapp.acquisition.instruments import Instruments
from labapp.acquisition.lamp import memory
from labapp.acquisition.lamp.lighting import Lighting
from labapp.acquisition.lamp.news import LampNews
from labapp.acquisition.off_warning import OffWarning
from labapp.acquisition.output import Output
from labapp.acquisition.recorder import blank_curve, with_cell
from labapp.acquisition.sensor_logger import SensorLogger, start_logging
from labapp.acquisition.simulation import SimulatedBench, start_simulator
from labapp.acquisition.stand import open_stand
from labapp.acquisition.stopping import Stop, deferring_signals
from labapp.acquisition.timekeeping import Timekeeper
from labapp.analysis.failures import NO_VOLTAGE_EVENT, failure_details
from labapp.core.curve import Curve, is_simulated_setup
from labapp.core.device import Device
from labapp.core.quantities import QUANTITIES
from labapp.settings.bench import BenchSettings, Limits
from labapp.settings.cell import Cell
from labapp.settings.lamp import LampSetting
from labapp.settings.library import ModuleLike, load_module
from labapp.settings.sweep import Sample, SweepSettings
from labapp.storage.run import Run


class BenchCore:
    """`Bench` adds the measurements themselves, and describes the attributes."""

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
        self._calibration = CalibrationWatch(settings, self._broadcast.record)
        self._calibration.warn()
        self._lamp_news = LampNews(settings, self.publish)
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
        self._calibration.record_again()
        for name, logger in self.loggers.items():
            if logger.problem:
                self.publish(Notice("sensor_lost", f"The {name} sensor gives no readings. {logger.problem}"))

    def lighting(self, mismatch: float | None, irradiance: float | None = None) -> Lighting:
        """What holds for the next measurement, with this M and stated `irradiance` [W/m²] if given.

        Tells of a setting that is new or stale, and of an irradiance that is not used.
        """
        return self._lamp_news.lighting(mismatch, irradiance)

    @property
    def lamp_setting(self) -> LampSetting | None:
        """The solar simulator's setting that the next lit curve gets, if there is one."""
        return memory.lamp_status(self.settings).setting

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
            self._calibration.warn()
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
            is_the_devices = isinstance(error, SetupError | DeviceError)
            details = failure_details(self.device, self.clock.utc()) if is_the_devices else None
            self.publish(Notice(kind, str(error) or repr(error), details))

    def report_no_voltage(self) -> None:
        """Tell of a hold that waited for its device in vain, unless a sensor says that it is dark."""
        if not self.condition("irradiance") <= DARK_IRRADIANCE:
            text = (
                f"{self.device.name if self.device else 'The device'} shows no voltage, so nothing was read."
            )
            self.publish(Notice(NO_VOLTAGE_EVENT, text, failure_details(self.device, self.clock.utc())))

    def settling_time(self, chosen: float | None = None) -> float:
        """The wait [s] at each point: as chosen, else the bench's, else the driver's."""
        if chosen is not None:
            return chosen
        if self.settings.source.settling_time is not None:
            return self.settings.source.settling_time
        return self.source.SETTLING_TIME

    def _identities(self) -> dict[str, str]:
        sensors = {name: logger.sensor.identity for name, logger in self.loggers.items()}
        moving = {role: instrument.identity.text for role, instrument in self.stand.instruments.items()}
        return {"source": self.source.identity.text, **moving, **sensors}

    def blank_curve(self, sheet: Datasheet | None, chosen: SweepSettings) -> Curve:
        """All that is known of the connected device's next curve before its first point."""
        settling_time = self.settling_time(chosen.settling_time)
        blank = blank_curve(self.settings, self._identities(), sheet, chosen, settling_time, self.device)
        return with_cell(blank, self.cell)

    def blank_hold(self, sheet: Datasheet | None, sample: Sample) -> Curve:
        """What a hold of the connected device is filed under, as a curve with no points."""
        blank = self.blank_curve(sheet, SweepSettings.parse(sample.model_dump()))
        return replace(blank, setup={key: kept for key, kept in blank.setup.items() if key != "sweep"})
