"""A file's curves as they would be imported: under its name, and with what the user gave for it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from labapp.core.curve import Curve
from labapp.core.hold import Hold
from labapp.core.specimen import imported_from
from labapp.exchange.given import DESCRIBING, READING, UserValues, read_filling_gaps, with_values
from labapp.exchange.kinds import kind_of
from labapp.exchange.many.folders import under_name
from labapp.exchange.many.likeness import GIVEN
from labapp.exchange.reading import CurveFile, WithArea, open_curves
from labapp.exchange.table.options import ReadOptions


@dataclass(frozen=True)
class ImportSource:
    """A `CurveFile` that holds nothing open.

    Attributes
    ----------
    name, renames
        What lists call it, and whether its curves are named after that instead of `path`.
    file
        Its curves; None for a run or a dataset, which may be large and is opened whenever it is needed.
    replacing, gaps
        Values of `DESCRIBING`: in place of each curve's own, and for curves that have none.
    options_used
        Those of `READING` that the reader was given.
    checksum
        That of the file when it was first imported, if it has grown since. So its devices stay the same ones.
    """

    path: Path
    name: str
    count: int
    file: CurveFile | None = None
    replacing: Mapping[str, Any] = field(default_factory=dict)
    gaps: Mapping[str, Any] = field(default_factory=dict)
    options_used: tuple[str, ...] = ()
    renames: bool = False
    checksum: int | None = None

    def opened(self) -> AbstractContextManager[CurveFile]:
        """The file, without what the user gave."""
        return open_curves(self.path) if self.file is None else nullcontext(self.file)

    def curves(self, numbers: Sequence[int] | None = None) -> Iterator[Curve]:
        return (curve for curve, _ in self.with_fit_settings(numbers))

    def fit_settings(self, number: int) -> dict[str, Any]:
        return next(self.with_fit_settings([number]))[1]

    def with_fit_settings(
        self, numbers: Sequence[int] | None = None
    ) -> Iterator[tuple[Curve, dict[str, Any]]]:
        """What is stored with a curve now is left out of the settings of its earlier fit."""
        wanted = range(1, self.count + 1) if numbers is None else numbers
        replacing, gaps = self._user_values()
        with self.opened() as file:
            for number, curve in zip(wanted, file.curves(wanted), strict=True):
                settings = file.fit_settings(number)
                values = gaps.for_curve(curve, settings) | replacing.for_curve(curve, settings)
                if self.renames and imported_from(curve) == self.path.name:
                    curve = under_name(curve, self.name, self.checksum)
                if given := sorted({*values, *self.options_used, *curve.setup.get(GIVEN, ())}):
                    curve = replace(curve, setup={**curve.setup, GIVEN: given})
                kept = {key: value for key, value in settings.items() if key not in values}
                yield with_values(curve, values), kept

    def restated(self, holds: Iterator[Hold]) -> Iterator[Hold]:
        """Its holds, with what the user gave."""
        replacing, gaps = self._user_values()
        for hold in holds:
            readings = hold.as_curve()
            values = gaps.for_curve(readings) | replacing.for_curve(readings)
            values.pop("rear_irradiance", None)
            yield Hold.of(with_values(readings, values), hold.at, hold.outcome, hold.settings)

    def _user_values(self) -> tuple[UserValues, UserValues]:
        return UserValues(self.name, self.replacing), UserValues(self.name, self.gaps, fill_gaps=True)


def read_source(path: Path, name: str, replacing: Mapping[str, Any], gaps: Mapping[str, Any]) -> ImportSource:
    """`replacing` and `gaps` have keys of `READING` and `DESCRIBING`."""
    described = _among(replacing, DESCRIBING), _among(gaps, DESCRIBING)
    if kind_of(path) == "ours":
        with open_curves(path) as file:
            return ImportSource(path, name, file.count, None, *described)

    latest: list[CurveFile] = []

    def read(options: ReadOptions) -> list[Curve]:
        with open_curves(path, options) as file:
            latest[:] = [file.file if isinstance(file, WithArea) else file]  # it is in memory
            return list(latest[0].curves())

    curves, used = read_filling_gaps(read, _among(replacing, READING), _among(gaps, READING))
    return ImportSource(path, name, len(curves), latest[0], *described, tuple(used), renames=True)


def _among(values: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key in keys}
