"""Sets of options that several commands take whole."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from labapp.cli.options import Area, Curves

OptionGroup = tuple[str, dict[str, Any]]
Command = Callable[..., None]


def _text(flag: str, metavar: str, help: str) -> Any:
    return Annotated[str | None, Option(flag, metavar=metavar, help=help)]


def _range(flag: str, help: str) -> Any:
    return Annotated[tuple[float, float] | None, Option(flag, metavar="LOW HIGH", help=help)]


READING: OptionGroup = (
    "reading",
    {
        "area": Area,
        "voltage_column": _text("--voltage-column", "COLUMN", "Its heading, or its number from 1."),
        "current_column": _text("--current-column", "COLUMN", "Likewise; several with commas."),
        "voltage_unit": _text("--voltage-unit", "UNIT", "Such as V or mV."),
        "current_unit": _text("--current-unit", "UNIT", "Such as A, mA or mA/cm2."),
        "sheet": _text("--sheet", "SHEET", "A workbook's sheet, by name or number."),
        "decimal": _text("--decimal", "MARK", "The decimal mark: . or ,"),
    },
)
SELECTION: OptionGroup = (
    "selection",
    {
        "curves": Curves,
        "since": _text("--since", "TIME", "Only curves from this time on, as in 2030-06-21T12:00."),
        "until": _text("--until", "TIME", "Only curves before this time."),
        "irradiance": _range("--irradiance-range", "Only curves within these W/m²."),
        "temperature": _range("--temperature-range", "Only curves within these °C."),
        "verdict": _text(
            "--verdict", "WORD", "Only good, ok, dark or failed curves, or those with this flag."
        ),
    },
)


def with_groups(*groups: OptionGroup) -> Callable[[Command], Command]:
    """Adds the groups' options to a command, which gets each group as one dictionary under the group's name."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**values: Any) -> None:
            gathered = {
                name: {key: values.pop(f"{name}_{key}") for key in options} for name, options in groups
            }
            command(**values, **gathered)

        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            inspect.Parameter(
                f"{name}_{key}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
            for name, options in groups
            for key, annotation in options.items()
        ]
        run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return run

    return decorate
