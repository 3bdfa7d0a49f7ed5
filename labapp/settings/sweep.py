"""The settings of one sweep, and what is said about the sample."""

import math
from typing import Annotated, Any, Literal, Self, cast

from pydantic import BeforeValidator, Field, model_validator

from labapp.core.device import Polarity
from labapp.settings.cell import Cell
from labapp.settings.lamp import MismatchFactor, StatedIrradiance
from labapp.settings.schema import Settings

Direction = Literal["reverse", "forward"]
Directions = Literal["reverse", "forward", "both", "forward-reverse", "reverse-forward"]


def _as_pre_bias(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "voc":
        return "voc"
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number or value is None):
        raise ValueError(f'give "voc" or a number of volts, not {value!r}')
    return value


class _DefaultMode(str):
    """Equal to the word, but told apart from it by identity."""

    __slots__ = ()


STEP_UNLESS_TOO_SLOW = cast(Literal["step"], _DefaultMode("step"))
"""The default of a function's `mode`. Unlike a "step" that the caller wrote, it lets a fast scan use a list."""


class Sample(Settings):
    """`area` is in cm², and defaults to the datasheet's. `spectral_mismatch` replaces the bench's.

    `irradiance` [W/m²] is the lamp's, as stated. It counts only with no sensor and no setting of the lamp.
    """

    sample: str = ""
    operator: str = ""
    area: float | None = Field(default=None, gt=0)
    notes: str = ""
    spectral_mismatch: MismatchFactor | None = None
    irradiance: StatedIrradiance | None = None


class Subject(Sample, Cell):
    """All that a session or a plan says about what it measures."""


class SweepShape(Settings):
    """`min_voltage` and `max_voltage` [V] default to the whole curve.

    "knee" spacing covers the knee and both ends well; "linear" is even in voltage. `settling_time` [s] defaults to
    the bench's; a `scan_rate` [V/s] replaces it, and spaces the points evenly. A "list" runs on an SMU's own
    clock; if no `mode` is given, a scan rate too fast for steps uses one.
    `current_steps` takes a load through the steep end at constant current.

    Each scan follows `pre_bias_time` [s] at `pre_bias` [V], by default at Voc. It goes no further past Voc than to
    where the device takes `stop_current` [A]. With a `current_limit` [A] and `max_voltage` it needs no datasheet.
    """

    points: int = Field(default=100, ge=2, le=1_000_000)
    spacing: Literal["knee", "linear"] = "knee"
    min_voltage: float | None = None
    max_voltage: float | None = None
    settling_time: float | None = Field(default=None, ge=0)
    scan_rate: float | None = Field(default=None, gt=0)
    mode: Literal["step", "list"] = "step"
    current_steps: bool = False
    dark: bool = False
    name: str = ""
    pre_bias: Annotated[float | Literal["voc"] | None, BeforeValidator(_as_pre_bias)] = None
    pre_bias_time: float | None = Field(default=None, gt=0)
    stop_current: float | None = Field(default=None, gt=0)
    current_limit: float | None = Field(default=None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _leave_default_mode_unset(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("mode") is STEP_UNLESS_TOO_SLOW:
            return {key: value for key, value in keys.items() if key != "mode"}
        return keys

    @property
    def fixed_mode(self) -> Literal["step", "list"] | None:
        """The mode if it was given; None if the sweep may choose."""
        return self.mode if "mode" in self.model_fields_set else None

    @model_validator(mode="after")
    def _check_keys_go_together(self) -> Self:
        low, high = self.min_voltage, self.max_voltage
        if low is not None and high is not None and low >= high:
            raise ValueError("min_voltage must be below max_voltage; use direction to choose the order")
        if self.scan_rate is not None and self.settling_time is not None:
            raise ValueError("give scan_rate or settling_time, not both")
        if self.current_steps and (self.scan_rate or self.mode == "list" or self.max_voltage is not None):
            raise ValueError("current_steps goes with none of scan_rate, max_voltage and list mode")
        if self.pre_bias is not None and self.pre_bias_time is None:
            raise ValueError("say how long the pre-bias lasts")
        if self.current_steps and self.pre_bias_time:
            raise ValueError("current_steps switches the load off on its way, which would undo a pre-bias")
        return self

    @property
    def pre_bias_level(self) -> float | str | None:
        """A voltage [V] or "voc"; None if there is no pre-bias."""
        if self.pre_bias is None and self.pre_bias_time:
            return "voc"
        return self.pre_bias

    def narrowing(self, cell: Cell) -> Cell:
        """`cell` within this sweep's current limit. If it has such a limit but no range, the sweep's is taken."""
        cell = cell.within(Cell(current_limit=self.current_limit))
        if cell.has_range or cell.current_limit is None or (self.max_voltage or 0.0) <= 0:
            return cell
        asked = [one for one in (self.min_voltage, self.max_voltage, self.pre_bias) if isinstance(one, float)]
        lowest = min(asked) if min(asked) < 0 and self.min_voltage is not None else None
        return cell.within(Cell(min_voltage=lowest, max_voltage=max(asked)))


class SweepSettings(SweepShape, Sample):
    """A "reverse" sweep runs from Voc towards 0 V."""

    direction: Direction = "reverse"
    polarity: Polarity = "normal"
