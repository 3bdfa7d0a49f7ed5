"""A device's own voltage range, current limit and polarity, which let it do without a datasheet."""

from typing import Self

from pydantic import Field, model_validator

from labapp.core.device import Device, Polarity
from labapp.settings.schema import Settings


class Cell(Settings):
    """Nothing is driven beyond `min_voltage` and `max_voltage` [V], which are also a sweep's usual ends.

    `current_limit` [A] holds in either direction. An "inverted" cell has its negative side on the SMU's HI.
    """

    min_voltage: float | None = None
    max_voltage: float | None = Field(default=None, gt=0)
    current_limit: float | None = Field(default=None, gt=0)
    polarity: Polarity = "normal"

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        low, high = self.min_voltage, self.max_voltage
        if low is not None and high is not None and low >= high:
            raise ValueError(f"the lowest voltage, {low:g} V, must be below the highest, {high:g} V")
        return self

    @staticmethod
    def of(holder: "Device | Cell | None") -> "Cell":
        """That of a device, or of settings that have more keys, such as a plan."""
        if holder is None:
            return Cell()
        return Cell.parse({key: getattr(holder, key) for key in Cell.model_fields})

    def within(self, other: "Cell | None") -> "Cell":
        """With the tighter of each limit. It is inverted if either says so."""
        if other is None:
            return self
        lows = [low for low in (self.min_voltage, other.min_voltage) if low is not None]
        return Cell.parse(
            {
                "min_voltage": max(lows, default=None),
                "max_voltage": tightest(self.max_voltage, other.max_voltage),
                "current_limit": tightest(self.current_limit, other.current_limit),
                "polarity": "inverted" if "inverted" in (self.polarity, other.polarity) else "normal",
            }
        )

    @property
    def has_range(self) -> bool:
        """Whether it states its own voltage, so that the bench's usual module is not what is measured."""
        return self.max_voltage is not None


def tightest(*limits: float | None) -> float | None:
    """The lowest of those upper limits that are set."""
    return min((limit for limit in limits if limit is not None), default=None)
