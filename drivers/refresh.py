"""What a load's readings have shown so far about how it refreshes them."""

import statistics
from collections import deque
from dataclasses import dataclass, field

_GAPS_KEPT = 9


@dataclass
class Refresh:
    """Lasts as long as the connection, so that one sweep benefits from the last.

    Attributes
    ----------
    lags : bool
        Whether it has been seen to answer with an old reading.
    is_quiet : bool
        Whether its digits stood still at the latest open circuit, so that a repeated reading need not be frozen.
    is_outdated : bool
        Whether a relay or a shutter has moved since the latest open circuit. What it shows may be from before.
    last_loaded_voltage : float or None
        The latest voltage read while current flowed. With the input off, that very number is stale. [V]
    gaps : deque of float
        The latest times between two refreshes that differed by noise alone. [s]
    """

    lags: bool = False
    is_quiet: bool = False
    last_loaded_voltage: float | None = None
    gaps: deque[float] = field(default_factory=lambda: deque(maxlen=_GAPS_KEPT))
    is_outdated: bool = False

    @property
    def interval(self) -> float | None:
        """The update interval [s]; None if the load has shown no lag, or has no noise that marks a refresh."""
        return statistics.median_low(self.gaps) if self.gaps else None
