"""Tells, once, what has changed about the light that curves are filed under."""

from labapp.acquisition.events import Listener, Notice
from labapp.acquisition.lamp import memory
from labapp.acquisition.lamp.lighting import Lighting
from labapp.settings.bench import BenchSettings


class LampNews:
    def __init__(self, settings: BenchSettings, publish: Listener) -> None:
        self._settings = settings
        self._publish = publish
        self._told_of: object = None
        self._unused_irradiance: float | None = None

    def lighting(self, mismatch: float | None, irradiance: float | None) -> Lighting:
        """See `Bench.lighting`."""
        status = memory.lamp_status(self._settings)
        news = status.setting, status.is_doubtful
        if news != self._told_of and any(news):
            self._publish(Notice("lamp_doubt" if status.is_doubtful else "lamp", status.text))
        self._told_of = news
        lighting = Lighting.on(self._settings, status.setting, mismatch, irradiance)
        unused = None if lighting.stated else irradiance
        if unused and unused != self._unused_irradiance:
            better = "the lamp's setting" if status.setting else "the irradiance sensor"
            self._publish(
                Notice("lamp", f"The stated {unused:g} W/m² is not used: {better} takes precedence.")
            )
        self._unused_irradiance = unused
        return lighting
