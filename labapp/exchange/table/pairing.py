"""Chooses which columns make curves."""

from dataclasses import dataclass

import numpy as np

from fitting.errors import InputError
from labapp.exchange.table.facts import Fact
from labapp.exchange.table.grid import NUMBER, Grid
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.sections import Section
from labapp.exchange.traces.units import Unit

_MOST_LISTED = 12  # columns in a message


@dataclass(frozen=True)
class Pair:
    """The columns of one curve, or of several one after another."""

    voltage: int
    current: int


def label(section: Section, column: int) -> str:
    text = section.headings[column].text
    return f"'{text}'" if text else f"column {column + 1}"


def find_pairs(
    grid: Grid,
    section: Section,
    options: ReadOptions,
    facts: list[Fact],
    assumed: list[str],
) -> list[Pair]:
    """Adds to `assumed` what the file does not say."""
    numeric = _numeric_columns(grid, section)
    _refuse_split_numbers(grid, section, numeric)
    voltages = _named(section, options.voltage_column) or first_choices(section, section.columns("voltage"))
    currents = _named(section, options.current_column) or _current_columns(section, facts)
    if not voltages or not currents:
        voltages, currents = _completed(section, numeric, voltages, currents, assumed)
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
        voltage = (
            voltages[place] if len(voltages) == len(currents) else _nearest_to_the_left(voltages, current)
        )
        pairs.append(Pair(voltage, current))
    return pairs


def _numeric_columns(grid: Grid, section: Section) -> list[int]:
    """Those that have a unit, or start with mostly numbers."""
    first_rows = section.rows[:4]
    return [
        column
        for column, heading in section.headings.items()
        if heading.unit or (grid.kinds[first_rows, column] == NUMBER).sum() > first_rows.size / 2
    ]


def _completed(
    section: Section, numeric: list[int], voltages: list[int], currents: list[int], assumed: list[str]
) -> tuple[list[int], list[int]]:
    """With what is missing taken from the unnamed columns, if there are just enough of them."""
    missing = [name for name, found in (("voltage", voltages), ("current", currents)) if not found]
    taken = voltages + currents
    unnamed = [column for column in numeric if column not in taken and not section.headings[column].quantity]
    if len(unnamed) != len(missing):
        raise InputError(
            f"No heading says which column is the {' or the '.join(missing)}, among {_listing(section, numeric)}. "
            f"Give {' and '.join(f'--{name}-column' for name in missing)}."
        )
    if not voltages:
        voltages = unnamed[:1]
    if not currents:
        currents = unnamed[-1:]
    assumed.append(
        f"No heading says so, but {label(section, voltages[0])} is taken as the voltage and "
        f"{label(section, currents[0])} as the current. If that is wrong, give --voltage-column and --current-column."
    )
    return voltages, currents


def _nearest_to_the_left(voltages: list[int], current: int) -> int:
    """The first of all, if none is to the left."""
    to_the_left = [column for column in voltages if column < current]
    return to_the_left[-1] if to_the_left else voltages[0]


def _listing(section: Section, columns: list[int]) -> str:
    listed = []
    for column in columns[:_MOST_LISTED]:
        text = section.headings[column].text
        listed.append(f"{column + 1} {text!r}" if text else str(column + 1))
    more = " and more" if len(columns) > _MOST_LISTED else ""
    return f"columns {', '.join(listed)}{more}"


def _refuse_split_numbers(grid: Grid, section: Section, numeric: list[int]) -> None:
    """Decimal commas between commas make twice the columns, all of whole numbers."""
    named = sum(bool(heading.text) for heading in section.headings.values())
    if grid.separator != "," or not 0 < named < len(section.headings):
        return
    sample = grid.values[section.rows[:50]]
    first_column_is_whole = not np.nansum(sample[:, numeric[:1]] % 1)
    share_of_whole_numbers = np.mean(np.nan_to_num(sample) % 1 == 0)
    if first_column_is_whole and share_of_whole_numbers > 0.7:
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
    parts = [whole] if whole in texts.values() else [part.strip() for part in whole.split(",")]
    chosen = []
    for part in parts:
        matches = _matching(texts, part)
        if not matches or len({texts[column] for column in matches}) > 1:
            raise InputError(f"'{part}' does not name one of {_listing(section, list(texts))}.")
        chosen += matches
    return chosen


def _matching(texts: dict[int, str], wanted: str) -> list[int]:
    """The column of that number; else those with that heading; else those whose heading contains it."""
    if wanted.isdecimal():
        return [column for column in texts if str(column + 1) == wanted]
    exact = [column for column, text in texts.items() if text == wanted]
    if exact or not wanted:
        return exact
    return [column for column, text in texts.items() if wanted in text]


def first_choices(section: Section, columns: list[int]) -> list[int]:
    """Measured values rather than setpoints, averages or fits."""
    return [column for column in columns if not section.headings[column].second_best] or columns


def _current_columns(section: Section, facts: list[Fact]) -> list[int]:
    """Currents rather than the same as densities, unless only the densities have a known unit."""
    currents = first_choices(section, section.columns("current"))
    densities = first_choices(section, section.columns("density"))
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
