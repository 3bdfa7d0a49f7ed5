"""Whether the light is on the device, and when it is steady enough to measure in."""

from contextlib import suppress

from drivers.lamps.base import Shutter
from labapp.acquisition.broadcast import Broadcast
from labapp.acquisition.clock import uptime
from labapp.acquisition.events import Notice
from labapp.acquisition.sensor_logger import SensorLogger
from labapp.acquisition.stopping import Stop
from labapp.errors import StorageError
from labapp.settings.switching import ShutterSettings

_RESPONSE_TIMES = 2  # each to 95 %, which leaves 0.25 % of the step
_NOTICED_WAIT = 3.0  # s


class Light:
    """Works a shutter or lamp. `sensor` is the irradiance's, which may be under it."""

    def __init__(
        self,
        shutter: Shutter,
        settings: ShutterSettings,
        sensor: SensorLogger | None,
        broadcast: Broadcast,
    ) -> None:
        self.shutter = shutter
        self.is_on: bool | None = None
        """None while that is in doubt."""
        self._settings = settings
        self._sensor = sensor if sensor and sensor.settings.kind != "fixed" else None
        self._broadcast = broadcast
        self._steady_at: float | None = None  # by `uptime`; None once it has been waited for

    def turn(self, on: bool) -> None:
        """Move unless it is so already, without waiting."""
        if self.is_on is on and self.doubt() is None:
            return
        self.is_on = None
        self.shutter.set_light(on)
        self.is_on = on
        wait = self._settings.settling_time
        if on:
            wait += max(
                self._settings.warm_up, _RESPONSE_TIMES * self._sensor.settings.lag if self._sensor else 0
            )
        self._steady_at = uptime() + wait
        with suppress(StorageError):  # the measurement reports a failing disk
            self._broadcast.record(Notice("light", f"The light is {'on' if on else 'off'}."))

    def wait_until_steady(self, stop: Stop) -> None:
        """For the blade, the lamp's warm-up, and the sensor to show the new light. A stop ends it early."""
        if self._steady_at is None:
            return
        left = self._steady_at - uptime()
        if left > _NOTICED_WAIT:
            self._broadcast.publish(
                Notice("light", f"Waiting {left:.0f} s for the light and its reading to steady.")
            )
        if stop.wait(left):
            return
        self._steady_at = None
        if self._sensor:
            self._sensor.read_afresh()

    def doubt(self) -> str | None:
        """A sentence on how the shutter's own account differs from `is_on`; None if it does not."""
        expected = self.is_on
        self.is_on = None  # stays so if it does not answer
        found = self.shutter.is_lit()
        if found not in (None, expected):
            return f"{self.shutter} reports the light {'on' if found else 'off'}, which is not as it was set."
        self.is_on = expected
        return None
