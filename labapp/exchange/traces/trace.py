"""A curve as a file holds it: numbers as written, and what the file says about them.

A layout's only job is to find traces. Their units, signs, directions and conditions are settled in one place.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from fitting.arrays import Array
from fitting.errors import InputError
from labapp.exchange.traces.units import Unit

MOST_CURVES = 100_000
"""In one file."""


@dataclass(frozen=True, eq=False)
class Series:
    """A column, a list or an array of readings.

    Attributes
    ----------
    values
        As written. NaN marks a gap.
    label
        Its heading, key or path as written; "" if it has none.
    place
        Where it is, for messages, such as "column 3".
    unit
        None if the file states none that is known.
    odd_unit
        What stands where a unit would, if that is no known one.
    is_density
        Whether its label calls it a current density.
    """

    values: Array
    label: str = ""
    place: str = ""
    unit: Unit | None = None
    odd_unit: str = ""
    is_density: bool = False

    @property
    def called(self) -> str:
        """What a message calls it."""
        return f"'{self.label}'" if self.label else self.place or "the unnamed series"


@dataclass(frozen=True, eq=False)
class Statement:
    """A label as written, such as "Area (mm2)", with its text, its number, or a number for each point."""

    label: str
    value: str | float | Array


@dataclass(frozen=True, eq=False)
class Trace:
    """One sweep, or several that follow one another.

    Attributes
    ----------
    voltage, current
        Equally long.
    name
        What tells it from the file's other traces, as written.
    statements
        What the file says of this trace and not only of another: conditions, names, date, results. The most
        specific come first. A column beside the points (time, irradiance, power, the same current in another unit)
        is a statement with a number for each point. Labels that `vocabulary` does not know are passed over.
    shares_voltage
        Whether other traces use the same column of voltages, so that its order may not be that of the sweep.
    assumed
        Sentences on what the layout had to assume for this trace alone.
    ours
        For labapp's own table, the attributes of the `Curve` that it states. Such a trace is neither split nor turned.
    """

    voltage: Series
    current: Series
    name: str = ""
    statements: tuple[Statement, ...] = ()
    shares_voltage: bool = False
    assumed: tuple[str, ...] = ()
    ours: Mapping[str, Any] | None = None


class Given(Protocol):
    """What the user says, which outranks the file. `ReadOptions` is one."""

    @property
    def voltage_unit(self) -> str | None: ...

    @property
    def current_unit(self) -> str | None: ...

    @property
    def area(self) -> float | None: ...


@dataclass
class Remarks:
    """Sentences on what was `read` from a file, and on what had to be `assumed`."""

    read: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


class OpenQuestion(InputError):
    """A file leaves something open that the user can answer.

    Attributes
    ----------
    options : tuple of str
        The keywords of `read_curves` that answer it.
    choices : tuple of str
        Possible answers to the first of them, the likeliest first.
    """

    def __init__(self, message: str, options: tuple[str, ...] = (), choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.options = options
        self.choices = choices
