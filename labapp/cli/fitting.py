"""`labapp fit`."""

from typing import Annotated

from typer import Option

from fitting.errors import InputError
from labapp.cli.groups import READING, with_groups
from labapp.cli.options import Cells, Curves, Files, Group, Irradiance, Json, Temperature


@with_groups(READING)
def fit(
    files: Files,
    cells: Cells = None,
    temperature: Temperature = None,
    irradiance: Irradiance = None,
    curves: Curves = None,
    hold: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Hold a parameter, as in resistance_series=0.3.")
    ] = None,
    voltage_range: Annotated[
        tuple[float, float] | None, Option("--range", metavar="LOW HIGH", help="Fit only these voltages.")
    ] = None,
    robust: Annotated[bool, Option("--robust", help="Use a robust loss and leave out outliers.")] = False,
    weighted: Annotated[
        bool, Option("--weighted", help="Weight points by the noise in the residuals.")
    ] = False,
    voltage_noise: Annotated[
        float | None, Option(metavar="V", help="Known voltage noise, for the weights.")
    ] = None,
    current_noise: Annotated[
        float | None, Option(metavar="A", help="Known current noise, for the weights.")
    ] = None,
    implicit: Annotated[
        bool, Option("--implicit", help="Minimise the residual that most papers report.")
    ] = False,
    dark: Annotated[
        bool, Option("--dark", help="Hold the photocurrent at 0 and fit on a log scale.")
    ] = False,
    no_drift: Annotated[bool, Option("--no-drift", help="Ignore irradiance drift within a sweep.")] = False,
    pool: Annotated[bool, Option("--pool", help="Make one fit to all the curves.")] = False,
    json: Json = False,
    **groups: Group,
) -> None:
    """Fit the single-diode model to every curve in the files."""
    from labapp.analysis import analyse, analyse_pooled
    from labapp.cli import results, terminal
    from labapp.exchange.reading import read_curves
    from labapp.selection import Selection

    chosen = {
        "cells": cells,
        "temperature": temperature,
        "irradiance": irradiance,
        "area": groups["reading"]["area"],
        "hold": dict(map(_held, hold)) if hold else None,
        "voltage_range": voltage_range,
        "robust": robust or None,
        "weighted": weighted or None,
        "voltage_noise": voltage_noise,
        "current_noise": current_noise,
        "implicit": implicit or None,
        "dark": dark or None,
        "drift": False if no_drift else None,
    }
    found = []
    for file in files:
        its_curves = read_curves(file, **groups["reading"])
        found += [its_curves[number - 1] for number in Selection(curves).numbers(len(its_curves))]
    fits = [analyse_pooled(found, **chosen)] if pool else [analyse(curve, **chosen) for curve in found]
    terminal.print_json(fits) if json else results.print_fits(fits)


def _held(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(
            f"--hold takes a name and a number in SI units, as in resistance_series=0.3, not '{text}'."
        ) from None
