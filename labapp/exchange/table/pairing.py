"""Chooses which columns make curves: by the user's word, else by their headings, else by their numbers."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from fitting.errors import InputError
from labapp.exchange.table.choice import chosen_columns, listing, question
from labapp.exchange.table.grid import NUMBER, TEXT, Grid
from labapp.exchange.table.headings import words_of
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.readings import Readings, voltage_for
from labapp.exchange.table.sections import Section
from labapp.exchange.traces.trace import Remarks

_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Pair:
    """The columns of one curve, or of several one after another."""

    voltage: int
    current: int


def find_pairs(
    grid: Grid, section: Section, options: ReadOptions, states_jsc: bool, remarks: Remarks
) -> list[Pair]:
    """`states_jsc` is whether the file has a Jsc with a unit, which may settle that of a density."""
    return _Pairing(grid, section, options, remarks).pairs(states_jsc)


class _Pairing:
    def __init__(self, grid: Grid, section: Section, options: ReadOptions, remarks: Remarks) -> None:
        self._section = section
        self._headings = section.headings
        self._remarks = remarks
        self._readings = Readings(grid, section)
        numbers, texts = section.count(grid, NUMBER), section.count(grid, TEXT)
        enough = min(max(_FEWEST_POINTS, min(section.size // 4, 20)), section.size)
        self._numeric = [
            column
            for column, heading in self._headings.items()
            if heading.unit or (numbers[column] >= enough and numbers[column] > 4 * texts[column])
        ]
        if self._numeric:
            _refuse_split_numbers(grid, section, self._numeric)
        self._given_voltages = chosen_columns(section, options.voltage_column, "voltage")
        self._given_currents = chosen_columns(section, options.current_column, "current")
        self._given = {*self._given_voltages, *self._given_currents}
        # A list of labels beside the points has its values next to it.
        self._unnamed = [
            column
            for column in self._numeric
            if not self._headings[column].quantity
            and (numbers[column] > 0.9 * section.size or not texts[max(column - 1, 0) : column + 2].any())
        ]

    def pairs(self, states_jsc: bool) -> list[Pair]:
        voltages, currents = self._given_voltages, self._given_currents
        if len(self._given) < len(voltages) + len(currents):
            raise question(
                "One column cannot be both the voltage and the current.", ["voltage", "current"], []
            )
        if voltages and currents:
            if len(voltages) == len(currents):
                return list(map(Pair, voltages, currents))
            in_order, first = sorted(voltages), min(currents)
            return [Pair(voltage_for(current, in_order, first), current) for current in currents]

        named_voltages = self._first_choices("voltage")
        named_currents = self._named_currents(states_jsc)
        voltages = (
            sorted({*voltages, *named_voltages}) if named_voltages else self._unnamed_voltages(named_currents)
        )
        if currents:  # the others too, as they show which voltage goes with which
            others = named_currents or set(self._unnamed).difference(voltages)
            currents = sorted({*currents, *others})
        elif named_currents:
            currents = self._with_others_like_them(voltages, named_currents)
        else:
            currents = self._unnamed_currents(voltages)
        pairs = self._assigned(voltages, currents)
        is_current_told = bool(named_currents or self._given_currents)
        if not is_current_told or not (named_voltages or self._given_voltages):
            self._note_guess(pairs, is_current_told)
        return pairs

    def _first_choices(self, quantity: str) -> list[int]:
        """Measured values rather than setpoints, averages or fits."""
        columns = [column for column in self._section.columns(quantity) if column not in self._given]
        given = self._given_voltages if quantity == "voltage" else self._given_currents
        columns = sorted(
            columns + [column for column in given if self._headings[column].quantity == quantity]
        )
        return [column for column in columns if not self._headings[column].second_best] or columns

    def _named_currents(self, states_jsc: bool) -> list[int]:
        """Currents rather than the same as densities, unless only the densities have a known unit."""
        currents, densities = self._first_choices("current"), self._first_choices("density")
        if any(self._headings[column].quantity == "density" for column in self._given_currents):
            return densities
        if currents and densities and not self._headings[currents[0]].unit:
            return densities if self._headings[densities[0]].unit or states_jsc else currents
        return currents if len(currents) >= len(densities) else densities

    def _with_others_like_them(self, voltages: list[int], currents: list[int]) -> list[int]:
        """With a sample called "Ref" among them, and without a monitor or a power called "IV". Others get a remark."""
        readings, headings, first = self._readings, self._headings, currents[0]
        kept = [
            column
            for column in currents
            if (headings[column].unit and "p" not in words_of(headings[column].text))
            or not readings.is_power(column, voltage_for(column, voltages, first), currents)
        ] or currents
        kept = [
            column
            for column in kept
            if not (headings[column].may_name_a_monitor and readings.is_steady(column))
        ] or kept

        def is_further_curve(column: int) -> bool:
            nearest = kept[max(bisect_left(kept, column) - 1, 0)]
            voltage = voltage_for(column, voltages, min(first, column))
            is_new = not readings.is_multiple(column, nearest) and not readings.is_multiple(
                column, voltage, nearest
            )
            return is_new and readings.is_curve(voltage, column)

        unit = headings[kept[0]].unit
        samples = [
            column
            for column, heading in headings.items()
            if heading.may_name_a_sample and heading.unit == unit and is_further_curve(column)
        ]
        used = {*voltages, *kept}
        passed_over = [column for column in self._unnamed if column not in used and is_further_curve(column)]
        if passed_over:
            self._remarks.assumed.append(
                f"There may be further curves in {listing(self._section, passed_over)}. To read them, give "
                "--current-column."
            )
        return sorted(kept + samples)

    def _open_columns(self) -> list[int]:
        """Those whose headings do not rule out a current."""
        vague = [column for column in self._numeric if self._headings[column].perhaps]
        return sorted(self._unnamed + ([] if self._section.holds_results else vague))

    def _unnamed_voltages(self, named_currents: list[int]) -> list[int]:
        currents = {*named_currents, *self._given_currents}
        free = [
            column
            for column in (self._unnamed if currents else self._open_columns())
            if column not in currents
        ]
        columns = sorted({*free, *currents, *self._given_voltages})
        if self._given_voltages:
            likely = self._readings.likely_voltages(columns) if len(columns) > 2 else []
            return likely if set(self._given_voltages) <= set(likely) else sorted(self._given_voltages)
        if currents and len(free) in (1, len(named_currents)):
            return free
        likely = self._readings.likely_voltages(columns) if len(columns) >= 2 else []
        voltages = [column for column in likely if column not in currents]
        if currents:
            first = min(currents)
            if voltages and not any(
                self._readings.is_curve(voltage_for(one, voltages, first), one) for one in currents
            ):
                voltages = []
        if not voltages:
            raise self._no_heading(["voltage"] if currents else ["voltage", "current"])
        return voltages

    def _unnamed_currents(self, voltages: list[int]) -> list[int]:
        """The columns that make a curve with their voltage. A voltage's only one may be of a dead device."""
        readings = self._readings
        is_named = bool(self._given_voltages or self._section.columns("voltage"))
        taken = set(voltages)
        free = [column for column in self._open_columns() if column not in taken]
        if len(free) == len(voltages) == 1 and not self._headings[free[0]].perhaps:
            return free
        active = [column for column in free if not readings.is_idle(column)]
        own = {column: voltage_for(column, voltages, active[0]) for column in active}
        others = [column for column in active if not readings.is_power(column, own[column], active)]
        curves = [column for column in others if readings.is_curve(own[column], column)]
        if not curves or (not is_named and 2 * len(curves) < len(others)):
            raise self._no_heading(["current"] if is_named else ["voltage", "current"])
        if len({own[column] for column in others}) == len(others) == len(voltages):
            return others
        if left_out := sorted(set(others) - set(curves)):
            self._remarks.assumed.append(
                f"No I-V curve is seen in {listing(self._section, left_out)}. To read more, give --current-column."
            )
        return curves

    def _assigned(self, voltages: list[int], currents: list[int]) -> list[Pair]:
        """Each current with its voltage; of those, the ones that the user chose."""
        given_voltages, given_currents = set(self._given_voltages), set(self._given_currents)
        are_apart = voltages[-1] < currents[0] or currents[-1] < voltages[0]
        is_one_each = len(voltages) == len(currents) and self._has_control(voltages) == self._has_control(
            currents
        )
        if are_apart and is_one_each and not given_voltages:
            rivals = [[voltage] for voltage in voltages]
        else:
            rivals = self._rivals(voltages, currents)
        pairs = []
        for current, columns in zip(currents, rivals, strict=True):
            chosen = [column for column in columns if column in given_voltages]
            if chosen or (not given_voltages and (current in given_currents or not given_currents)):
                pairs.append(Pair(chosen[-1] if chosen else self._measured(columns, current), current))
        if are_apart and len(given_voltages) == len(currents):
            return list(map(Pair, self._given_voltages, currents))
        in_order = sorted(given_voltages)
        return pairs or [Pair(voltage_for(current, in_order, currents[0]), current) for current in currents]

    def _has_control(self, columns: list[int]) -> list[bool]:
        """Beside a measured voltage, the word marks the value that was set. Elsewhere it may name a sample."""
        return ["control" in words_of(self._headings[column].text) for column in columns]

    def _rivals(self, voltages: list[int], currents: list[int]) -> list[list[int]]:
        """For each current, the voltages that stand together on its side."""
        runs: dict[int, list[int]] = {}
        for voltage in voltages:
            runs.setdefault(bisect_left(currents, voltage), []).append(voltage)
        if set(runs) == {0, len(currents)} and self._headings[voltages[-1]].quantity == "voltage":
            return [voltages] * len(currents)
        run_of = {voltage: run for run in runs.values() for voltage in run}
        return [run_of[voltage_for(current, voltages, currents[0])] for current in currents]

    def _measured(self, rivals: list[int], current: int) -> int:
        """Of several voltages for one current, the only one that gives a curve, or the measured form of one sweep."""
        rivals = [
            one for one, is_set in zip(rivals, self._has_control(rivals), strict=True) if not is_set
        ] or rivals
        texts = {self._headings[column].text for column in rivals}
        if len(rivals) == 1 or (len(texts) == 1 and "" not in texts):  # the others have lost their currents
            return min(rivals, key=lambda column: (column > current, abs(column - current)))
        readings = self._readings
        likely = [
            column for column in rivals if not readings.is_idle(column) and readings.is_curve(column, current)
        ]
        scales = [unit.scale if (unit := self._headings[column].unit) else 1.0 for column in likely]
        if not likely or not all(
            readings.is_same_sweep(column, likely[0], scale / scales[0])
            for column, scale in zip(likely, scales, strict=True)
        ):
            raise question(
                f"Several columns could be the voltage: {listing(self._section, rivals)}.",
                ["voltage"],
                likely or rivals,
            )
        best = max(likely, key=lambda column: round(readings.unevenness(column), 6))
        why = (
            "its steps are not even, as a measurement's are"
            if readings.unevenness(best) > 1e-6
            else "it comes first"
        )
        self._remarks.assumed.append(
            f"Of {listing(self._section, rivals)}, column {best + 1} is taken as the voltage: "
            f"{why if len(likely) > 1 else 'it alone gives an I-V curve'}. If that is wrong, give --voltage-column."
        )
        return best

    def _no_heading(self, missing: list[str]) -> InputError:
        columns = self._numeric or list(self._headings)
        return question(
            f"No heading says which column is the {' or the '.join(missing)}, among {listing(self._section, columns)}.",
            missing,
            columns,
        )

    def _note_guess(self, pairs: list[Pair], is_current_told: bool) -> None:
        voltages = listing(self._section, sorted({pair.voltage for pair in pairs}))
        currents = listing(self._section, [pair.current for pair in pairs])
        if is_current_told:
            guess, options = f"the voltage is taken from {voltages}", "--voltage-column"
        elif self._given_voltages or self._section.columns("voltage"):
            guess, options = f"the current is taken from {currents}", "--current-column"
        else:
            guess = f"the voltage is taken from {voltages} and the current from {currents}"
            options = "--voltage-column and --current-column"
        self._remarks.assumed.append(f"No heading says so, but {guess}. If that is wrong, give {options}.")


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
