"""Sets of options that several commands take whole."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any

from typer import Option

from labapp.cli.options import IRRADIANCE_UNIT, TEMPERATURE_UNIT, Area, Curves, Only

Command = Callable[..., None]


@dataclass(frozen=True)
class OptionGroup:
    """A named set of options, each by its key with the annotation that describes it to typer."""

    name: str
    options: dict[str, Any]

    def parameters(self) -> list[inspect.Parameter]:
        """The options as parameters of a command. The group's name keeps them apart from the command's own."""
        return [
            inspect.Parameter(
                f"{self.name}_{key}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
            for key, annotation in self.options.items()
        ]

    def take_from(self, values: dict[str, Any]) -> dict[str, Any]:
        """Remove the group's values from those of all the parameters, and return them by their keys."""
        return {key: values.pop(f"{self.name}_{key}") for key in self.options}


def _text(flag: str, metavar: str, help: str) -> Any:
    return Annotated[str | None, Option(flag, metavar=metavar, help=help)]


def _range(flag: str, help: str) -> Any:
    return Annotated[tuple[float, float] | None, Option(flag, metavar="LOW HIGH", help=help)]


READING = OptionGroup(
    "reading",
    {
        "area": Area,
        "voltage_column": _text("--voltage-column", "COLUMN", "Its heading, or its number from 1."),
        "current_column": _text("--current-column", "COLUMN", "Likewise; several with commas."),
        "voltage_unit": _text("--voltage-unit", "UNIT", "Such as V or mV."),
        "current_unit": _text("--current-unit", "UNIT", "Such as A, mA or mA/cm2."),
        "sheet": _text("--sheet", "SHEET", "A workbook's sheet, by name or number."),
        "decimal": _text("--decimal", "MARK", "The decimal mark: . or ,"),
        "read_as": _text("--read-as", "FORMAT", "A saved format, for columns and units. See: labapp formats"),
        "fill_gaps": Annotated[
            bool | None,
            Option(
                "--fill-gaps", help="Use the area, units and conditions given only where a file has none."
            ),
        ],
    },
)
FORMAT = OptionGroup(
    "choices",
    {key: option for key, option in READING.options.items() if key not in ("area", "read_as", "fill_gaps")},
)
SELECTION = OptionGroup(
    "selection",
    {
        "curves": Curves,
        "since": _text("--since", "TIME", "Only curves from this time on, as in 2030-06-21T12:00."),
        "until": _text("--until", "TIME", "Only curves before this time."),
        "irradiance": _range("--irradiance-range", f"Only curves within these {IRRADIANCE_UNIT}."),
        "temperature": _range("--temperature-range", f"Only curves within these {TEMPERATURE_UNIT}."),
        "verdict": _text(
            "--verdict", "WORD", "Only good, ok, dark or failed curves, or those with this flag."
        ),
        "only": Only,
    },
)


def with_groups(*groups: OptionGroup) -> Callable[[Command], Command]:
    """Adds the groups' options to a command, which gets each group as one dictionary under the group's name."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**values: Any) -> None:
            gathered = {group.name: group.take_from(values) for group in groups}
            command(**values, **gathered)

        # Typer reads a command's options from its signature, so show it the groups' in place of **groups.
        own = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in own if parameter.kind is not parameter.VAR_KEYWORD]
        for group in groups:
            parameters += group.parameters()
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
