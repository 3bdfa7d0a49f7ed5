"""The spectral mismatch and the lamp's setting, as they hold for one measurement."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from fitting.constants import STC_IRRADIANCE
from labapp.core.curve import Curve
from labapp.core.light import LAMP, SPECTRUM, STATED
from labapp.settings.bench import BenchSettings
from labapp.settings.lamp import LampSetting


@dataclass(frozen=True)
class Lighting:
    """`mismatch` is M. `least` [W/m²] is light to be ready for in any case.

    `stated` [W/m²] is the lamp's irradiance on the user's word. It is None beside a sensor or a `setting`.
    """

    mismatch: float | None = None
    setting: LampSetting | None = None
    least: float = 0.0
    stated: float | None = None

    @classmethod
    def on(
        cls,
        bench: BenchSettings,
        setting: LampSetting | None,
        mismatch: float | None = None,
        stated: float | None = None,
    ) -> Self:
        """A `mismatch` that is given replaces the setting's, and that the bench's. They never multiply."""
        factor = mismatch or (setting.spectral_mismatch if setting else None) or bench.spectral_mismatch
        if setting or "irradiance" in bench.sensors:
            return cls(factor, setting)
        return cls(factor, stated=stated or (bench.lamp.irradiance if bench.lamp else None))

    def forecast(self, reading: float) -> float:
        """The irradiance [W/m²] to guard against, for a sensor's `reading` or NaN. It is never less than that."""
        raw = max(STC_IRRADIANCE, self.stated or 0.0) if math.isnan(reading) else reading
        lit = self.effective(reading if self.setting else raw)
        return max(raw, lit, lit / (self.mismatch or 1.0), self.least)

    def effective(self, reading: float) -> float:
        """The irradiance [W/m²] that the device sees, for a sensor's `reading` or NaN."""
        if self.setting and self.setting.sensor_reading and not math.isnan(reading):
            reading *= self.setting.irradiance / self.setting.sensor_reading
        elif self.setting:
            reading = self.setting.irradiance
        return (self.mismatch or 1.0) * reading

    def recorded_in(self, curve: Curve) -> Curve:
        """A lit curve, with all this in its setup."""
        added: dict[str, Any] = {}
        if self.mismatch:
            added[SPECTRUM] = {"mismatch": self.mismatch}
        if self.setting:
            added[LAMP] = self.setting.model_dump(mode="json", exclude_none=True)
        if self.stated:
            added[STATED] = self.stated
        return replace(curve, setup={**curve.setup, **added})
