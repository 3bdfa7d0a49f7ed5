"""Chooses which columns make curves, and settles their units."""

from dataclasses import dataclass

import numpy as np

from fitting.errors import InputError
from labapp.exchange.table.facts import Fact
from labapp.exchange.table.grid import NUMBER, Grid
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.sections import Section
from labapp.exchange.table.units import Unit, parse_unit

_LARGEST = {"voltage": 2000.0, "current": 100.0}  # V and A; more means that the unit is another
_LARGEST_DENSITY = 0.2  # A/cm²


@dataclass(frozen=True)
class Pair:
    """The columns of one curve, or of several one after another."""

    voltage: int
    current: int
    voltage_unit: Unit
    current_unit: Unit


def label(section: Section, column: int) -> str:
    text = section.headings[column].text
    return f"'{text}'" if text else f"column {column + 1}"


def find_pairs(
    grid: Grid,
    section: Section,
    options: ReadOptions,
    facts: list[Fact],
    area: float | None,
    assumed: list[str],
) -> list[Pair]:
    """Adds to `assumed` what the file does not say."""
    rows = section.rows
    numeric = [
        column
        for column in section.headings
        if 2 * (grid.kinds[rows[:4], column] == NUMBER).sum() > min(4, rows.size)
        or section.headings[column].unit
    ]
    _refuse_split_numbers(grid, section, numeric)
    voltages = _named(section, options.voltage_column) or first_choices(section, section.columns("voltage"))
    currents = _named(section, options.current_column) or _current_columns(section, facts)
    if not voltages or not currents:
        rest = [c for c in numeric if c not in (*voltages, *currents) and not section.headings[c].quantity]
        if len(rest) != (not voltages) + (not currents):
            missing = [name for name, found in (("voltage", voltages), ("current", currents)) if not found]
            raise InputError(
                f"No heading says which column is the {' or the '.join(missing)}, among {_listing(section, numeric)}. "
                f"Give {' and '.join(f'--{name}-column' for name in missing)}."
            )
        voltages, currents = voltages or rest[:1], currents or rest[-1:]
        assumed.append(
            f"No heading says so, but {label(section, voltages[0])} is taken as the voltage and "
            f"{label(section, currents[0])} "
            "as the current. If that is wrong, give --voltage-column and --current-column."
        )
    if set(voltages) & set(currents):
        raise InputError(
            "One column cannot be both the voltage and the current. Give --voltage-column and --current-column."
        )
    if len(voltages) > len(currents) and not options.current_column:
        raise InputError(
            f"Several columns could be the voltage: {_listing(section, voltages)}. Give --voltage-column."
        )

    pairs = []
    for place, current in enumerate(currents):
        before = [column for column in voltages if column < current]
        voltage = voltages[place] if len(voltages) == len(currents) else before[-1] if before else voltages[0]
        volts = _voltage_unit(grid, section, voltage, options, assumed)
        pairs.append(
            Pair(
                voltage, current, volts, _current_unit(grid, section, current, options, facts, area, assumed)
            )
        )
    return pairs


def _listing(section: Section, columns: list[int]) -> str:
    listed = [
        f"{column + 1} {section.headings[column].text!r}"
        if section.headings[column].text
        else str(column + 1)
        for column in columns[:12]
    ]
    return f"columns {', '.join(listed)}{' and more' * (len(columns) > 12)}"


def _refuse_split_numbers(grid: Grid, section: Section, numeric: list[int]) -> None:
    """Decimal commas between commas make twice the columns, all of whole numbers."""
    named = sum(bool(heading.text) for heading in section.headings.values())
    values = grid.values[section.rows[:50]][:, numeric[:1]]
    if grid.separator == "," and 0 < named < len(section.headings) and not np.nansum(values % 1):
        written = grid.values[section.rows[:50]]
        if np.mean(np.nan_to_num(written) % 1 == 0) > 0.7:
            raise InputError(
                "Its rows have more cells than its header: commas seem to be both separator and "
                "decimal mark. Save it with semicolons or tabs."
            )


def _named(section: Section, choice: str | int | None) -> list[int]:
    """The columns that an option names."""
    if choice is None:
        return []
    texts = {column: heading.text.lower() for column, heading in section.headings.items()}
    whole = str(choice).strip().lower()
    chosen = []
    for part in [whole] if whole in texts.values() else map(str.strip, whole.split(",")):
        matches = (
            [c for c, text in texts.items() if text == part]
            if not part.isdecimal()
            else [c for c in texts if str(c + 1) == part]
        )
        matches = matches or [
            c for c, text in texts.items() if part and not part.isdecimal() and part in text
        ]
        if not matches or len({texts[column] for column in matches}) > 1:
            raise InputError(f"'{part}' does not name one of {_listing(section, list(texts))}.")
        chosen += matches
    return chosen


def first_choices(section: Section, columns: list[int]) -> list[int]:
    """Measured values rather than setpoints, averages or fits."""
    return [column for column in columns if not section.headings[column].second_best] or columns


def _current_columns(section: Section, facts: list[Fact]) -> list[int]:
    """Currents rather than the same as densities, unless only the densities have a known unit."""
    currents, densities = (
        first_choices(section, section.columns(quantity)) for quantity in ("current", "density")
    )
    if currents and densities and not section.headings[currents[0]].unit:
        return (
            densities if section.headings[densities[0]].unit or _result_unit(facts, "density") else currents
        )
    return currents if len(currents) >= len(densities) else densities


def _result_unit(facts: list[Fact], quantity: str) -> Unit | None:
    return next(
        (fact.unit for fact in facts if fact.key == "isc" and fact.unit and fact.unit.quantity == quantity),
        None,
    )


def _given(text: str, option: str, quantities: tuple[str, ...], examples: str) -> Unit:
    if (unit := parse_unit(text)) is None or unit.quantity not in quantities:
        raise InputError(f"{option} takes a unit such as {examples}, not '{text}'.")
    return unit


def _typical(grid: Grid, section: Section, column: int) -> float:
    values = np.abs(grid.values[section.rows, column])
    return float(np.median(known)) if (known := values[values < 1e30]).size else 0.0


def _voltage_unit(
    grid: Grid, section: Section, column: int, options: ReadOptions, assumed: list[str]
) -> Unit:
    heading = section.headings[column]
    if options.voltage_unit:
        return _given(options.voltage_unit, "--voltage-unit", ("voltage",), "V or mV")
    if heading.unit and heading.unit.quantity == "voltage":
        return heading.unit
    if heading.odd_unit or _typical(grid, section, column) > _LARGEST["voltage"]:
        raise InputError(
            f"The file gives no known unit for the voltage in {label(section, column)}. Give "
            "--voltage-unit, such as mV."
        )
    assumed.append(
        f"The file does not state the unit of {label(section, column)}; V is assumed. If that is "
        "wrong, give --voltage-unit."
    )
    return Unit("voltage", 1.0, text="V")


def _current_unit(
    grid: Grid,
    section: Section,
    column: int,
    options: ReadOptions,
    facts: list[Fact],
    area: float | None,
    assumed: list[str],
) -> Unit:
    heading, name = section.headings[column], label(section, column)
    if options.current_unit:
        return _given(options.current_unit, "--current-unit", ("current", "density"), "A, mA or mA/cm2")
    if heading.unit and heading.unit.quantity in ("current", "density"):
        return heading.unit
    is_density, typical = heading.quantity == "density", _typical(grid, section, column)
    borrowed = None if heading.odd_unit else _result_unit(facts, "density" if is_density else "current")
    stated = max(
        (abs(fact.values[0]) for fact in facts if fact.unit is borrowed and fact.key == "isc"), default=0.0
    )
    if borrowed and (not stated or 0.05 < typical / stated < 20):
        assumed.append(
            f"The file does not state the unit of {name}; that of its results, {borrowed.text}, is "
            "assumed. If that is wrong, give --current-unit."
        )
        return borrowed
    too_large = typical > _LARGEST["current"] or (area is not None and typical / area > _LARGEST_DENSITY)
    if is_density or heading.odd_unit or too_large or section.columns("density"):
        stated_as = (
            f"gives an unknown unit, '{heading.odd_unit}'," if heading.odd_unit else "does not state a unit"
        )
        raise InputError(
            f"The file {stated_as} for {name}. Give --current-unit, such as {'mA/cm2' if is_density else 'mA'}."
        )
    assumed.append(
        f"The file does not state the unit of {name}; A is assumed. If that is wrong, give --current-unit."
    )
    return Unit("current", 1.0, text="A")
