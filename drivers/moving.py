"""What switches and shutters share: a move that is read back, and tried again if it did not happen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.errors import InstrumentError, LinkError, SetupError
from drivers.instrument import Instrument

_ATTEMPTS = 3
_LEAST_TURN_WAIT = 15.0  # s; a sensor's reading may take as long


@contextmanager
def turn_on(instrument: Instrument) -> Iterator[None]:
    """Sole use of an instrument that may also read sensors on other threads."""
    if not instrument.lock.acquire(timeout=max(_LEAST_TURN_WAIT, 3 * instrument.link.settings.timeout)):
        raise LinkError(f"{instrument} is kept busy by a sensor.")
    try:
        yield
    finally:
        instrument.lock.release()


def insist(move: Callable[[], str | None]) -> None:
    """Make a `move` that does no harm when repeated. It returns what is still wrong, or None.

    Raises
    ------
    SetupError
        If something is still wrong after the last attempt.
    InstrumentError
        What the last attempt raised.
    """
    for _ in range(_ATTEMPTS - 1):
        try:
            if move() is None:
                return
        except InstrumentError:
            continue
    wrong = move()
    if wrong is not None:
        raise SetupError(wrong)
