"""Hands a bench's events to its run and to its subscribers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from fitting.errors import InputError
from labapp.acquisition.clock import Clock
from labapp.acquisition.events import Event, Listener, Notice, SensorRead
from labapp.storage.run import Run


@dataclass(frozen=True)
class _Recording:
    """The run that sensor readings and notices go into, and the table there for each sensor's name."""

    run: Run
    tables: dict[str, str]


class Broadcast:
    """For any thread. Subscribers are called in the order in which they subscribed."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._listeners: tuple[Listener, ...] = ()
        self._recording: _Recording | None = None

    @property
    def run(self) -> Run | None:
        """The run that is recorded into. It may have been closed."""
        return self._recording.run if self._recording else None

    def record_into(self, run: Run, tables: dict[str, str]) -> None:
        """`tables` names the run's table for each sensor."""
        self._recording = _Recording(run, tables)

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Returns a function that unsubscribes."""
        self._listeners += (listener,)

        def unsubscribe() -> None:
            self._listeners = tuple(other for other in self._listeners if other is not listener)

        return unsubscribe

    def publish(self, event: Event) -> None:
        """Store a sensor's reading or a notice, and then tell the subscribers of any event."""
        recording = self._recording  # read once, as another thread may change it
        if isinstance(event, Notice):
            self.record(event)
        elif recording is not None and isinstance(event, SensorRead):
            recording.run.add_reading(recording.tables[event.name], event.time, event.value, event.raw)
        self.tell(event)

    def record(self, notice: Notice, when: float | None = None) -> None:
        """Only store it. `when` [s since 1970] defaults to now."""
        run = self.run
        if run is not None:
            with suppress(InputError):  # the run was closed before the bench
                when = self._clock.utc() if when is None else when
                run.add_event(notice.kind, notice.text, when, details=notice.details)

    def tell(self, event: Event) -> None:
        """Only call the subscribers."""
        for listener in self._listeners:
            listener(event)
