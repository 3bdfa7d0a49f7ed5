"""The switch and the shutter around each measurement, and the order in which everything comes to rest."""

import atexit
import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial

from drivers.errors import InstrumentError, LinkError, OutputMayBeOnError, SetupError, StillSinksError
from drivers.instrument import Instrument
from drivers.source import Reading, Source
from fitting.errors import InputError
from labapp.acquisition.broadcast import Broadcast
from labapp.acquisition.clock import uptime
from labapp.acquisition.events import Notice
from labapp.acquisition.instruments import Instruments
from labapp.acquisition.isolation import confirm_idle, sees_a_device
from labapp.acquisition.lamp.light import Light
from labapp.acquisition.output import Output
from labapp.acquisition.routing import RouteLostError, Router, relays_for
from labapp.acquisition.sensor_logger import SensorLogger
from labapp.acquisition.stopping import Stop, holding_signals, unwinding_on_signals
from labapp.core.device import Device
from labapp.core.host.ending import ENDING
from labapp.errors import StorageError
from labapp.settings.bench import BenchSettings, Limits

log = logging.getLogger("labapp")
Ask = Callable[[str], str]
_WATCH_INTERVAL = 5.0  # s between read-backs in a hold
_LOCK_PATIENCE = 1.0  # s
_JUMP = 0.3  # of a hold's last reading: a larger change may be a relay that has dropped


class Stand:
    """The devices of a bench and the light on them. Without a switch or a shutter, the operator does their work.

    `sees_a_device` looks for one with the source, while all relays are open.
    """

    def __init__(
        self,
        settings: BenchSettings,
        source: Source,
        router: Router | None,
        light: Light | None,
        broadcast: Broadcast,
        sees_a_device: Callable[[], bool],
    ) -> None:
        self.device: Device | None = None
        self.router = router
        self.light = light
        self._settings = settings
        self._source = source
        self._broadcast = broadcast
        self._sees_a_device = sees_a_device
        self._lock = threading.RLock()  # the watchdog comes to rest from its own thread
        self._depth = 0
        self._is_isolation_proved = False
        self._to_connect_by_hand: Ask | None = None
        self._to_uncover_by_hand: Ask | None = None
        self._watched: tuple[float, Reading] | None = None

    @property
    def instruments(self) -> dict[str, Instrument]:
        """Its switch and its shutter, by role."""
        roles = {"switch": self.router and self.router.switch, "shutter": self.light and self.light.shutter}
        return {role: driver.instrument for role, driver in roles.items() if driver}

    @property
    def awaits_operator(self) -> bool:
        """Whether the device has yet to be connected by hand."""
        return self._to_connect_by_hand is not None

    def take_over(self, stack: ExitStack) -> None:
        """Undo what a crash may have left, and come to rest again when `stack` closes or the program ends."""
        if not self.instruments:
            return
        stack.enter_context(unwinding_on_signals())
        self.rest()
        atexit.register(self.rest_unobserved)
        stack.callback(atexit.unregister, self.rest_unobserved)
        stack.callback(self._close)

    def _close(self) -> None:
        self._rest_quietly()
        self.router = None  # so that a block which ends later opens no link again
        self.light = None

    # Devices

    @contextmanager
    def connected(
        self,
        device: Device,
        ask: Ask | None,
        stop: Stop,
        sole_use: Callable[[], AbstractContextManager[None]],
        busy: AbstractContextManager[object],
        *,
        patient: bool,
    ) -> Iterator[None]:
        """See `Bench.connected`. `sole_use` refuses while a measurement is under way, and `busy` waits for it."""
        if self.device is not None:
            raise InputError(f"{self.device.name} is still connected. One device is measured at a time.")
        relays_for(device, self._settings)

        def disconnect(_: object, error: BaseException | None, __: object) -> None:
            with busy, self._tolerating_loss(patient):
                self.device = None
                self._to_connect_by_hand = None
                self.rest(error, darken=False)

        with ExitStack() as stack:
            stack.enter_context(self.running(stop))
            with sole_use():
                self.device = device
                stack.push(disconnect)
                self._to_connect_by_hand = None if self.router else ask
                with self._tolerating_loss(patient):
                    self._ask_to_connect(stop)
                    if not stop.requested:
                        self._route()
            yield

    @contextmanager
    def _tolerating_loss(self, patient: bool) -> Iterator[None]:
        try:
            yield
        except LinkError as error:
            if not patient:
                raise
            self._broadcast.publish(Notice("instrument_lost", str(error)))

    def _ask_to_connect(self, stop: Stop) -> None:
        ask = self._to_connect_by_hand
        if ask is None or self.device is None or stop.requested:
            return
        if self._ask_with_output_off(ask, f"Connect {self.device.name}. The output is off.", stop):
            self._to_connect_by_hand = None

    def _ask_with_output_off(self, ask: Ask, request: str, stop: Stop) -> bool:
        """False if a stop came in place of the answer."""
        confirm_idle(self._source)
        answer = stop.answer_to(ask, request)
        if answer is None:
            return False
        self._broadcast.record(Notice("operator", f"{request} {answer or 'Confirmed.'}"))
        return True

    def _route(self) -> None:
        """Have just the device's relays closed, whatever has happened to them since they were set."""
        router = self.router
        if router is None:
            return
        relays = relays_for(self.device, self._settings) if self.device else ()
        with self._lock, holding_signals():
            is_proof_due = self._is_proof_due()
            if router.closed == relays and not is_proof_due and router.doubt() is None:
                if relays and not router.switch.reads_back:  # it may have lost its power meanwhile
                    router.close(relays)
                return
            self._open_relays()
        if is_proof_due or self._is_proof_due():
            self._prove_isolation()
        if relays:
            with self._lock, holding_signals():
                router.close(relays)

    def _open_relays(self) -> None:
        if self.router:
            if self.router.closed != ():
                self._is_isolation_proved = False
            self.router.open_all()

    def _is_proof_due(self) -> bool:
        """An unlit device does not show, so the proof waits for the light."""
        switch = self._settings.switch
        is_wanted = bool(switch and switch.check_isolation and self.device) and not self._is_isolation_proved
        return is_wanted and (self.light is None or self.light.is_on is True)

    def _prove_isolation(self) -> None:
        assert self.router and self.device
        if self._sees_a_device():
            raise SetupError(
                f"{self.device.name} is not measured: with every relay open, the source still sees a device. "
                f"Is a relay stuck, or a device wired past the switch? {self.router.switch} cannot tell."
            )
        self._is_isolation_proved = True

    # Light

    def set_light(self, on: bool, ask: Ask | None, stop: Stop) -> None:
        """And wait until it is steady."""
        if self.light:
            self._source.refresh.is_outdated |= self.light.is_on != on
            with self._lock, holding_signals():
                self.light.turn(on)
            self.light.wait_until_steady(stop)
        elif on and self._to_uncover_by_hand:
            request = "Uncover the device, or open the shutter."
            if not stop.requested and self._ask_with_output_off(self._to_uncover_by_hand, request, stop):
                self._to_uncover_by_hand = None
        elif not on and self._to_uncover_by_hand is None:
            if ask is None:
                raise InputError(
                    f"Bench '{self._settings.name}' has no [shutter] to turn the light off with."
                )
            if self._ask_with_output_off(ask, "Cover the device, or close the shutter.", stop):
                self._to_uncover_by_hand = ask

    def require_light_unmoved(self) -> None:
        """After a soak or a rest: raise if the shutter reports otherwise than it was set."""
        with self._lock:
            doubt = self.light.doubt() if self.light else None
        if doubt:
            raise RouteLostError(doubt)

    # Measuring

    def prepare(self, stop: Stop, *, dark: bool) -> None:
        """Before the output goes on: the device is connected, and in the light or the dark."""
        self._watched = None
        self._ask_to_connect(stop)
        if self.light or not dark:
            self.set_light(not dark, None, stop)
        self._route()

    @contextmanager
    def vouching(self) -> Iterator[None]:
        """Around a measurement: it counts only if the relays and the light are afterwards as they were set."""
        try:
            yield
        except (OutputMayBeOnError, LinkError) as error:
            if self.router and isinstance(error, StillSinksError):
                self.router.stuck_load = error
            raise
        except InstrumentError as error:  # a relay that has dropped looks like a dead device
            self._require_unmoved()
            if self.router and self.device is None:
                error.add_note("The switch's relays were all open, as no device with a channel was named.")
            raise
        self._require_unmoved()

    def watch(self, reading: Reading) -> None:
        """Before a hold's reading is stored: read back now and then, and at once if the reading has jumped."""
        if not (self.router or self.light):
            return
        checked_at, last = self._watched or (-_WATCH_INTERVAL + uptime(), reading)
        has_jumped = any(
            abs(new - old) > _JUMP * abs(old)
            for new, old in ((reading.voltage, last.voltage), (reading.current, last.current))
        )
        if has_jumped or uptime() - checked_at >= _WATCH_INTERVAL:
            self._require_unmoved()
            checked_at = uptime()
        self._watched = checked_at, reading

    def _require_unmoved(self) -> None:
        with self._lock:
            for part in (self.router, self.light):
                doubt = part.doubt() if part else None
                if doubt:
                    raise RouteLostError(f"{doubt} Was its power cut? The measurement does not count.")

    # Coming to rest

    @contextmanager
    def running(self, stop: Stop | None = None) -> Iterator[None]:
        """Around a run, which ends at rest. With a `stop`, only if that or an error ends it.

        Runs may be nested, and only the outermost counts, so that the light stays on from step to step.
        """
        if not (self.router or self.light):
            yield
            return
        with ENDING.postponed():
            self._depth += 1
            try:
                yield
            except BaseException as error:
                if self._depth == 1:
                    self.rest(error)
                raise
            else:
                if self._depth == 1 and (stop is None or stop.requested):
                    self.rest()
            finally:
                self._depth -= 1

    def rest(self, after: BaseException | None = None, *, darken: bool = True) -> None:
        """The output off, then the relays open, then the light off. A failure skips only what it makes unsafe.

        Failures are logged. The first is raised, unless that would hide the error that this comes `after`.
        """
        failures: list[InstrumentError] = []
        with self._lock, holding_signals():
            if self.router and self.router.closed != ():
                if isinstance(after, OutputMayBeOnError) and self._source.may_be_on:
                    after.add_note("No relay was moved, as the output is not confirmed off.")
                else:
                    failures += self._attempt(self._open_relays, "A relay may still be closed.")
            light = self.light
            if light and darken and light.is_on is not False:
                failures += self._attempt(lambda: light.turn(False), "The light may still be on.")
            if failures:
                self._report(failures, after)

    def _report(self, failures: list[InstrumentError], after: BaseException | None) -> None:
        for failure in failures:
            with suppress(StorageError):
                self._broadcast.record(Notice("not_at_rest", str(failure)))
            log.error("%s", failure)
        is_graver = isinstance(failures[0], OutputMayBeOnError) and not isinstance(after, OutputMayBeOnError)
        shown = failures[0] if after is None or is_graver else after
        for failure in failures:
            if failure is not shown:
                shown.add_note(str(failure))
        if shown is not after:
            raise shown

    def rest_unobserved(self) -> None:
        """From another thread than the one that measures, which may be stuck. A failure is only logged."""
        if self._lock.acquire(timeout=_LOCK_PATIENCE):
            try:
                with self._unobserved():
                    self._rest_quietly()
            finally:
                self._lock.release()

    def _rest_quietly(self) -> None:
        with suppress(InstrumentError):
            self.rest()

    def _attempt(self, move: Callable[[], None], consequence: str) -> list[InstrumentError]:
        try:
            try:
                move()
            except InstrumentError:
                raise
            except BaseException:  # a traffic callback may have raised before the command went out
                with self._unobserved():
                    move()
        except InstrumentError as error:
            return [type(error)(f"{error} {consequence}")]
        except Exception as error:  # a third-party driver may raise anything
            return [InstrumentError(f"{error!r}. {consequence}")]
        return []

    @contextmanager
    def _unobserved(self) -> Iterator[None]:
        """With no traffic callback in the way."""
        with ExitStack() as stack:
            for instrument in (self._source, *self.instruments.values()):
                stack.enter_context(instrument.link.unobserved())
            yield


def open_stand(
    settings: BenchSettings,
    instruments: Instruments,
    source: Source,
    loggers: Mapping[str, SensorLogger],
    broadcast: Broadcast,
    output_within: Callable[[Limits], Output],
) -> Stand:
    """Connect to the bench's switch and shutter, if it has them. `output_within` is as in `sees_a_device`."""
    router = None
    switch = instruments.switch()
    if switch and settings.switch:
        router = Router(source, switch, settings.switch.settling_time)
    light = None
    shutter = instruments.shutter()
    if shutter and settings.shutter:
        light = Light(shutter, settings.shutter, loggers.get("irradiance"), broadcast)
    return Stand(settings, source, router, light, broadcast, partial(sees_a_device, source, output_within))
