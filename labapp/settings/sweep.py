"""The settings of one sweep."""

from typing import Literal, Self

from pydantic import Field, model_validator

from labapp.settings.schema import Settings

DEFAULT_POINTS = 100


class SweepSettings(Settings):
    """A "reverse" sweep runs from Voc towards 0 V.

    `min_voltage` and `max_voltage` [V] default to the whole curve. "knee" spacing covers the knee and both ends
    well; "linear" is even in voltage. `settling_time` [s] defaults to the bench's.
    """

    points: int = Field(default=DEFAULT_POINTS, ge=2, le=1_000_000)
    direction: Literal["reverse", "forward"] = "reverse"
    spacing: Literal["knee", "linear"] = "knee"
    min_voltage: float | None = None
    max_voltage: float | None = None
    settling_time: float | None = Field(default=None, ge=0)
    dark: bool = False
    name: str = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (
            self.min_voltage is not None
            and self.max_voltage is not None
            and self.min_voltage >= self.max_voltage
        ):
            raise ValueError("min_voltage must be below max_voltage; use direction to choose the order")
        return self
