"""What a user can say about a table, where the file itself does not."""

from dataclasses import dataclass

from fitting.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """A column is a heading, or a number from 1; `current_column` may list several with commas.

    Units are such as "mV", "mA" or "mA/cm2". `area` is in cm². `sheet` is a name or a number from 1.
    `decimal` is "." or ",".
    """

    voltage_column: str | int | None = None
    current_column: str | int | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    area: float | None = None
    sheet: str | int | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is '.' or ',', not '{self.decimal}'.")
        if self.area is not None and not 0 < self.area < float("inf"):
            raise InputError(f"The area must be above zero, not {self.area:g} cm².")
