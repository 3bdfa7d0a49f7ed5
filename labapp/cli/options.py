"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from labapp.core.host.wildcards import matching_file, matching_files
from labapp.core.quantities import QUANTITIES  # not presentation.numbers, whose imports would slow --help

TEMPERATURE_UNIT = QUANTITIES["temperature"].unit
IRRADIANCE_UNIT = QUANTITIES["irradiance"].unit
_AREA_UNIT = QUANTITIES["area"].unit


def _expand_all(patterns: list[Path]) -> list[Path]:
    return [file for pattern in patterns for file in matching_files(pattern)]


def _expand_one(pattern: Path | str | None) -> Path | str | None:
    if pattern is None:
        return None
    file = matching_file(Path(pattern))
    if isinstance(pattern, Path):
        return file
    return pattern if file == Path(pattern) else str(file)  # a name in the library stays as it was typed


def file_argument(metavar: str, help: str) -> Any:
    """Describes to typer an argument that names one file to read, perhaps with wildcards."""
    return Argument(metavar=metavar, help=help, callback=_expand_one)


Json = Annotated[bool, Option("--json", help="Print strict JSON instead of tables.")]
Bench = Annotated[
    str,
    Option("--bench", "-b", metavar="BENCH", help="A TOML file, or a name: sim-load, sim-smu, sim-pixels."),
]
Module = Annotated[
    str | None,
    Option("--module", "-m", metavar="MODULE", help="A TOML or PAN file, or a name such as KC200GT."),
]
RunOutput = Annotated[
    Path, Option("--output", "-o", metavar="RUN.h5", help="The run file; appended to if it exists.")
]
Cells = Annotated[int | None, Option(min=1, metavar="N", help="Cells in series.")]
Temperature = Annotated[
    float | None, Option(metavar="C", help=f"Cell temperature in {TEMPERATURE_UNIT}, instead of the file's.")
]
Irradiance = Annotated[
    float | None, Option(min=0, metavar="G", help=f"Irradiance in {IRRADIANCE_UNIT}, instead of the file's.")
]
TrustSensors = Annotated[
    bool, Option("--trust-sensors", help="Rate a damaged module, whose curve disagrees with the sensors.")
]
RearIrradiance = Annotated[
    float | None,
    Option(
        min=0, metavar="G", help=f"On a bifacial module's rear, in {IRRADIANCE_UNIT}, instead of the file's."
    ),
]


def _temperature_or_voc(text: str) -> float | str:
    if text.lower() == "voc":
        return "voc"
    try:
        return float(text)
    except ValueError:
        raise BadParameter(f"'{text}' is neither a number nor voc.") from None


TemperatureOrVoc = Annotated[
    Any,
    Option(
        parser=_temperature_or_voc,
        metavar="C",
        help=f"Cell temperature in {TEMPERATURE_UNIT}, instead of the file's; or voc, for the one that Voc implies.",
    ),
]
Area = Annotated[float | None, Option("--area", metavar="CM2", help=f"The device's area in {_AREA_UNIT}.")]
SpectralMismatch = Annotated[
    float | None, Option(metavar="M", help="The spectral mismatch factor, which multiplies the irradiance.")
]
Transcript = Annotated[
    Path | None, Option(metavar="FILE", help="Append all instrument traffic to this file, for a bug report.")
]
Sample = Annotated[str | None, Option(metavar="TEXT", help="The sample's name.")]
Operator = Annotated[str | None, Option(metavar="TEXT", help="Who measured it.")]
Notes = Annotated[str | None, Option(metavar="TEXT", help="Anything else worth keeping.")]
Curves = Annotated[str | None, Option("--curves", metavar="LIST", help="Only these curves, as in 1,4,10-20.")]
Only = Annotated[
    str | None,
    Option(
        "--only",
        metavar="NAMES",
        help="Only these devices, substrates, groups, samples or files, as in b,c or A*.",
    ),
]
Files = Annotated[
    list[Path],
    Argument(
        metavar="FILE...",
        help="Runs, exports, other programs' curve files, or folders.",
        callback=_expand_all,
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]
Group = dict[str, Any]
"""The values of one of the option groups in `labapp.cli.groups`."""
