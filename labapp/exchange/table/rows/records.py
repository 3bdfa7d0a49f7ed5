"""Makes traces of records that each hold some series: tells voltage from current, and leaves out damaged ones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, permutations
from typing import TypeVar

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.points import MAX_POINTS, generator_signs, valid_readings
from fitting.errors import InputError
from labapp.exchange.table.headings import ELECTRICAL, Heading, read_heading
from labapp.exchange.table.lists import Damage
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.rows.beside import is_result, name_among
from labapp.exchange.traces.evidence import LIKELY, likeness
from labapp.exchange.traces.trace import MOST_CURVES, OpenQuestion, Remarks, Series, Statement, Trace

_Item = TypeVar("_Item")
_SAMPLE = 24  # records that decide for all
_MOST_TRIED = 6  # series that are tried against each other
_MOST_LISTED = 12  # series or lines in a message
_CLEAR_LEAD = 0.02
_EVEN = 0.1  # of the usual step: how far the steps of a staircase scatter


@dataclass(frozen=True)
class Field:
    """A place in every record that holds a series. The user chooses it by its `label` or its `number`."""

    label: str
    place: str
    number: str

    @property
    def heading(self) -> Heading:
        return read_heading(self.label)

    @property
    def called(self) -> str:
        return f"'{self.label}'" if self.label else self.place


@dataclass(frozen=True)
class Record:
    """What starts on one `line` of the file. It has `series` for each field."""

    line: int
    series: Sequence[Array | Damage]
    statements: Sequence[Statement] = ()


@dataclass
class Skipped:
    """The lines that are left out, by the reason."""

    lines: dict[str, list[int]] = field(default_factory=dict)

    def add(self, line: int, reason: str) -> None:
        self.lines.setdefault(reason, []).append(line)

    def sentences(self) -> list[str]:
        found = []
        for reason, lines in self.lines.items():
            listed = ", ".join(map(str, lines[:_MOST_LISTED]))
            more = f" and {len(lines) - _MOST_LISTED:,} more" if len(lines) > _MOST_LISTED else ""
            subject = f"Lines {listed}{more} are" if len(lines) > 1 else f"Line {listed} is"
            found.append(f"{subject} not used: {reason}.")
        return found


def check_count(curves: int) -> None:
    if curves > MOST_CURVES:
        raise InputError(f"It has over the limit of {MOST_CURVES:,} curves.")


def spread(items: Sequence[_Item]) -> Sequence[_Item]:
    """A sample from first to last."""
    return items[:: 1 + len(items) // _SAMPLE]


def traces_of(
    fields: Sequence[Field],
    records: Sequence[Record],
    options: ReadOptions,
    remarks: Remarks,
    skipped: Skipped,
) -> list[Trace]:
    """A trace for each pair of voltage and current in each record. Damaged ones are added to `skipped`."""
    pairs = _Choice(fields, records, options, remarks).pairs()
    check_count(len(pairs) * len(records))
    others = [place for place in range(len(fields)) if not any(place in pair for pair in pairs)]
    traces = []
    for record in records:
        for voltage, current in pairs:
            points = _points(fields, record, voltage, current)
            if isinstance(points, Damage):
                skipped.add(record.line, points.reason)
                continue
            count = points[0].size
            statements = [_as_logged(one, count) for one in record.statements]
            name = name_among(record.statements)
            if len(pairs) > 1:  # the record's results could be those of either
                statements = [one for one in statements if not is_result(one)]
                name = f"{name} {fields[current].label or fields[current].place}".strip()
            else:
                statements += _further(fields, record, others, voltage, count)
            traces.append(
                Trace(
                    _series(fields[voltage], points[0]),
                    _series(fields[current], points[1]),
                    name,
                    tuple(statements),
                    shares_voltage=sum(voltage == pair[0] for pair in pairs) > 1,
                )
            )
    return traces


def finished(traces: list[Trace], skipped: Skipped, remarks: Remarks, layout: str) -> list[Trace]:
    """The traces, with remarks on their `layout` and on what was left out."""
    if not traces:
        raise InputError(" ".join(["None of its rows holds a whole curve.", *skipped.sentences()[:2]]))
    check_count(len(traces))
    remarks.read.insert(0, layout)
    remarks.assumed[:0] = skipped.sentences()
    return traces


def _as_logged(statement: Statement, points: int) -> Statement:
    """Logged with each curve, "G" is an irradiance, as it is in a column beside the points."""
    if statement.label in ("G", "g") and isinstance(statement.value, float):
        return Statement("G", np.full(points, statement.value))
    return statement


def _further(
    fields: Sequence[Field], record: Record, others: Sequence[int], voltage: int, count: int
) -> list[Statement]:
    """Series such as time and irradiance. One of another length than the points is not theirs."""
    voltages = record.series[voltage]
    return [
        Statement(fields[place].label, values[:count])
        for place in others
        if not isinstance(values := record.series[place], Damage)
        and not isinstance(voltages, Damage)
        and values.size == voltages.size
    ]


def _points(
    fields: Sequence[Field], record: Record, voltage: int, current: int
) -> tuple[Array, Array] | Damage:
    """Without the zeros or gaps that pad both to a fixed length."""
    volts, amps = record.series[voltage], record.series[current]
    if isinstance(volts, Damage):
        return Damage(f"{fields[voltage].called} {volts.reason}")
    if isinstance(amps, Damage):
        return Damage(f"{fields[current].called} {amps.reason}")
    if volts.size != amps.size:
        return Damage(f"{fields[voltage].called} and {fields[current].called} differ in length")
    if volts.size > MAX_POINTS:
        raise InputError(f"It has a curve of {volts.size:,} points; the limit is {MAX_POINTS:,}.")
    filled = np.flatnonzero((np.abs(volts) > 0) | (np.abs(amps) > 0))
    if filled.size < 2 or not (np.isfinite(volts) & np.isfinite(amps)).any():
        return Damage("there are no readings")
    end = int(filled[-1]) + 1
    if end == volts.size - 1 and abs(volts[end - 1]) < 0.2 * np.nanmax(np.abs(volts)):
        end += 1  # a dark sweep down to the origin
    return volts[:end], amps[:end]


def _series(source: Field, values: Array) -> Series:
    heading = source.heading
    return Series(
        values, heading.text, source.place, heading.unit, heading.odd_unit, heading.quantity == "density"
    )


def lead_as_voltage(first: Array, second: Array) -> float:
    """Above 0 if `first` is rather the voltage of the two, and below 0 if `second` is.

    A curve with its axes swapped is much like a curve. But a source steps the voltage evenly, and a lit device
    keeps more of its Isc than of its Voc at the maximum power point.
    """
    valid = valid_readings(first, second)
    first, second = first[valid], second[valid]
    if first.size < 4:
        return 0.0
    if even := _is_staircase(first) - _is_staircase(second):
        return float(even)
    with np.errstate(all="ignore"):
        x, y = (values * np.sign(np.median(values)) for values in (first, second))
        if (x * y).max() > 0 and generator_signs(x, y) == (1, 1):
            generating = (x >= 0) & (y >= 0)
            x, y = x[generating], y[generating]
            peak = (x * y).argmax()
            return float(y[peak] / y.max() - x[peak] / x.max())
    return likeness(first, second) - likeness(second, first)


def _is_staircase(values: Array) -> bool:
    steps = np.abs(np.diff(values))
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= _EVEN * usual) > 0.9)


def _is_product(values: Array, first: Array, second: Array) -> bool:
    with np.errstate(all="ignore"):
        product = np.nan_to_num(np.abs(first * second))
        own = np.nan_to_num(np.abs(values))
        varies = min(np.ptp(first) / np.abs(first).max(), np.ptp(second) / np.abs(second).max()) > 0.1
        return bool(varies and np.abs(own / own.max() - product / product.max()).max() < 0.01)


class _Choice:
    """Which fields are voltages and currents: as the user says, else by their labels, else by their shapes."""

    def __init__(
        self, fields: Sequence[Field], records: Sequence[Record], options: ReadOptions, remarks: Remarks
    ) -> None:
        self._fields = fields
        self._records = records
        self._options = options
        self._remarks = remarks

    def pairs(self) -> list[tuple[int, int]]:
        voltages = self._given(self._options.voltage_column)
        currents = self._given(self._options.current_column)
        voltages = voltages or [one for one in self._labelled("voltage") if one not in currents]
        currents = currents or [
            one for one in self._labelled("current") or self._labelled("density") if one not in voltages
        ]
        if set(voltages) & set(currents):
            raise self._question("One series cannot be both the voltage and the current.")
        if not voltages or not currents:
            return [self._by_shape(voltages, currents)]
        if len(voltages) == 1:
            return [(voltages[0], current) for current in currents]
        if len(voltages) != len(currents):
            raise self._question("Several series could be the voltage.")
        return [(self._partner(voltages, current, place), current) for place, current in enumerate(currents)]

    def _partner(self, voltages: list[int], current: int, place: int) -> int:
        """The voltage that shares most words with the current, as "V_rev" does with "I_rev"; else by order."""

        def shared(voltage: int) -> tuple[int, bool]:
            one, other = (
                set(re.findall(r"[^\W_]+", self._fields[k].label.lower())) for k in (voltage, current)
            )
            return len(one & other), voltage == voltages[place]

        return max(voltages, key=shared)

    def _labelled(self, quantity: str) -> list[int]:
        found = [place for place, one in enumerate(self._fields) if one.heading.quantity == quantity]
        return [place for place in found if not self._fields[place].heading.second_best] or found

    def _given(self, choice: str | int | None) -> list[int]:
        if choice is None:
            return []
        labels = [one.label.lower() for one in self._fields]
        whole = str(choice).strip().lower()
        chosen = []
        for part in [whole] if whole in labels else [part.strip() for part in whole.split(",")]:
            found = [place for place, one in enumerate(self._fields) if part in (one.number, labels[place])]
            found = found or [
                place for place, label in enumerate(labels) if part in label and not part.isdigit()
            ]
            if len(found) != 1:
                raise self._question(f"'{part}' does not name one series.")
            chosen += found
        return chosen

    def _by_shape(self, voltages: list[int], currents: list[int]) -> tuple[int, int]:
        unknown = [
            place
            for place, one in enumerate(self._fields)
            if one.heading.quantity in ("", "id", *ELECTRICAL) and place not in voltages + currents
        ][:_MOST_TRIED]
        unknown = [place for place in unknown if not self._is_power(place)]
        ways = [
            (voltage, current)
            for voltage, current in permutations([*voltages, *currents, *unknown], 2)
            if voltage in (voltages or unknown) and current in (currents or unknown)
        ]
        if len(ways) > 1:
            ways = [way for way in ways if self._is_curve(*way, needs_lead=not voltages and not currents)]
        if len(ways) != 1:
            raise self._question("Nothing says which series is the voltage and which the current.")
        voltage, current = (self._fields[place].called for place in ways[0])
        self._remarks.assumed.append(
            f"No heading says so, but {voltage} is taken as the voltage and {current} as the current. "
            "If that is wrong, give --voltage-column and --current-column."
        )
        return ways[0]

    def _is_power(self, place: int) -> bool:
        """Whether it is the product of two others, in any unit."""
        votes = []
        for record in spread(self._records):
            own = record.series[place]
            if isinstance(own, Damage):
                continue
            others = [
                one
                for one in record.series[:_MOST_TRIED]
                if one is not own and not isinstance(one, Damage) and one.size == own.size
            ]
            votes.append(any(_is_product(own, *factors) for factors in combinations(others, 2)))
        return sum(votes) > len(votes) / 2

    def _is_curve(self, voltage: int, current: int, needs_lead: bool) -> bool:
        found = (_points(self._fields, record, voltage, current) for record in spread(self._records))
        whole = [points for points in found if not isinstance(points, Damage)]
        curves = [points for points in whole if max(likeness(*points), likeness(*points[::-1])) >= LIKELY]
        if not curves or len(curves) < len(whole) / 4:  # a log has its nights
            return False
        return (
            not needs_lead or float(np.median([lead_as_voltage(*points) for points in curves])) > _CLEAR_LEAD
        )

    def _question(self, problem: str) -> OpenQuestion:
        listed = ", ".join(f"{one.number} ({one.called})" for one in self._fields[:_MOST_LISTED])
        return OpenQuestion(
            f"{problem} Give --voltage-column and --current-column, from {listed}.",
            ("voltage_column", "current_column"),
            tuple(one.number for one in self._fields),
        )
