"""`labapp fit`, `extract` and `compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fitting.errors import InputError
from labapp.cli.options import Area, Cells, Irradiance, Json, Module, Temperature


def fit(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Run files or other programs' curve files.")
    ],
    cells: Cells = None,
    temperature: Temperature = None,
    irradiance: Irradiance = None,
    area: Area = None,
    json: Json = False,
) -> None:
    """Fit the single-diode model to every curve in the files."""
    from labapp.analysis import analyse
    from labapp.cli import results, terminal
    from labapp.exchange.reading import read_curves

    fits = [
        analyse(curve, cells=cells, temperature=temperature, irradiance=irradiance, area=area)
        for file in files
        for curve in read_curves(file)
    ]
    terminal.print_json(fits) if json else results.print_fits(fits)


def extract(
    module: Annotated[
        str, Option("--module", "-m", metavar="MODULE", help="A TOML or PAN file, or a library name.")
    ],
    method: Annotated[str, Option(metavar="NAME", help="A method's name, or all.")] = "bracketed",
    json: Json = False,
) -> None:
    """Extract the five parameters from a datasheet."""
    from fitting import extraction
    from labapp.cli import results, terminal
    from labapp.settings.library import load_module

    sheet = load_module(module)
    names = list(extraction.METHODS) if method.lower() == "all" else [method]
    extractions = [extraction.extract(sheet, name) for name in names]
    terminal.print_json(extractions) if json else results.print_extractions(extractions)


def compare(
    file: Annotated[Path, Argument(metavar="FILE", help="A run file or another program's curve file.")],
    module: Module = None,
    temperature: Temperature = None,
    irradiance: Irradiance = None,
    json: Json = False,
) -> None:
    """Set each curve's fit beside the datasheet's prediction for its conditions."""
    from labapp import analysis
    from labapp.cli import results, terminal
    from labapp.exchange.reading import read_curves
    from labapp.settings.library import load_module

    sheet = load_module(module) if module else None
    comparisons = []
    for curve in read_curves(file):
        try:
            comparisons.append(analysis.compare(curve, sheet, temperature=temperature, irradiance=irradiance))
        except InputError as error:
            raise InputError(f"{error} Use --module, --irradiance and --temperature.") from error
    if json:
        terminal.print_json(comparisons)
    else:
        for comparison in comparisons:
            results.print_comparison(comparison)
