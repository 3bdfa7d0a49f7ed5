"""Opens a file of curves, whatever kind it is."""

import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.core.encodings import decode, read_bytes
from labapp.core.pairs import with_partners
from labapp.exchange.arrays.json_text import parse_json
from labapp.exchange.arrays.traces import traces_in
from labapp.exchange.binary.isolation import load_isolated
from labapp.exchange.dataset import open_dataset
from labapp.exchange.given import UserValues, read_as_told, with_values
from labapp.exchange.json_reader import read_export
from labapp.exchange.kinds import kind_of
from labapp.exchange.table.grid import grid_of_text
from labapp.exchange.table.layouts import NoCurves, curves_in
from labapp.exchange.table.markup import without_markup
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.workbook import ZIP_MARK, sheets_of
from labapp.exchange.traces.finishing import curves_of
from labapp.exchange.traces.naming import on_their_substrate
from labapp.exchange.traces.remarking import remarked
from labapp.exchange.traces.trace import OpenQuestion, Remarks
from labapp.storage.run import Run, open_run
from labapp.storage.snapshot import Snapshot

MAX_FILE_BYTES = 200_000_000
_CHECKED_BYTES = 20_000_000
_LARGEST_SHOWN = 5_000_000  # bytes
_LONGEST_SHOWN_LINE = 300  # characters
_OUR_SUMMARY_START = ["curve", "name", "source", "sample"]  # the first headings of an export's summary sheet
_OUR_HOLD_STARTS = (["hold", "source"], ["hold", "device"])  # and of its holds and their readings

Source = Run | str | os.PathLike[str]


class CurveFile(Protocol):
    """A `Snapshot` also has sensor logs, events and stored fits."""

    @property
    def path(self) -> Path: ...

    @property
    def count(self) -> int: ...

    def curves(self, numbers: Sequence[int] | None = None) -> Iterator[Curve]: ...

    def fit_settings(self, number: int) -> dict[str, Any]: ...


class _Imported:
    def __init__(self, path: Path, curves: list[Curve], fit_settings: list[dict[str, Any]]) -> None:
        self.path = path
        self._fit_settings = fit_settings
        self.count = len(curves)
        self._curves = with_partners(curves)

    def curves(self, numbers: Sequence[int] | None = None) -> Iterator[Curve]:
        return iter(self._curves if numbers is None else [self._curves[number - 1] for number in numbers])

    def fit_settings(self, number: int) -> dict[str, Any]:
        return dict(self._fit_settings[number - 1]) if self._fit_settings else {}


@dataclass(frozen=True)
class WithArea:
    """A file whose curves take an `area` [cm²] that the user gave, which outranks that of a stored fit too.

    With `fill_gaps`, the area, if there is one, and whatever else the user gives go only to curves that lack them.
    """

    file: CurveFile
    area: float | None
    fill_gaps: bool = False

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def count(self) -> int:
        return self.file.count

    def curves(self, numbers: Sequence[int] | None = None) -> Iterator[Curve]:
        given = UserValues(self.path.name, {"area": self.area}, fill_gaps=self.fill_gaps)
        wanted = range(1, self.count + 1) if numbers is None else numbers
        for number, curve in zip(wanted, self.file.curves(numbers), strict=True):
            yield with_values(curve, given.for_curve(curve, self.file.fit_settings(number)))

    def fit_settings(self, number: int) -> dict[str, Any]:
        return self.file.fit_settings(number) | ({} if self.fill_gaps else {"area": self.area})


def fills_gaps(file: CurveFile) -> bool:
    """Whether it was opened with `fill_gaps`."""
    return isinstance(file, WithArea) and file.fill_gaps


def snapshots_among(files: Sequence[CurveFile]) -> list[Snapshot]:
    """The runs and exported datasets, which alone have logs and events."""
    originals = [file.file if isinstance(file, WithArea) else file for file in files]
    return [file for file in originals if isinstance(file, Snapshot)]


def first_lines(path: Path, count: int = 60) -> str:
    """The start of a text file, to show beside what was read; nothing for any other."""
    try:
        text = decode(read_bytes(path, _LARGEST_SHOWN), path)[0] if kind_of(path) in ("text", "pan") else ""
    except InputError:
        return ""
    return "\n".join(line[:_LONGEST_SHOWN_LINE] for line in text.split("\n", count)[:count])


def is_hdf5(path: Path) -> bool:
    """Whether it is an HDF5 file, of ours or of another program."""
    return kind_of(path) in ("ours", "hdf5")


@contextmanager
def open_snapshot(path: Path) -> Iterator[Snapshot]:
    """A run, or an exported dataset."""
    if kind_of(path) == "hdf5":
        raise InputError(
            f"{path} is an HDF5 file, but not a labapp run. It was left untouched. "
            "`labapp fit` shows the curves in it, and `labapp import` puts them into a run."
        )
    with open_dataset(path) as dataset:
        if dataset is not None:
            yield dataset
            return
    with open_run(path).snapshot() as snapshot:
        yield snapshot


@contextmanager
def open_curves(source: Source, options: ReadOptions | None = None) -> Iterator[CurveFile]:
    """For going through a file's curves without holding a large run in memory. They take the area in `options`."""
    options = options or ReadOptions()
    with _open(source, options) as file:
        is_plain = options.area is None and not options.fill_gaps
        yield file if is_plain else WithArea(file, options.area, bool(options.fill_gaps))


def _open(source: Source, options: ReadOptions) -> AbstractContextManager[CurveFile]:
    if isinstance(source, Run):
        return source.snapshot()
    path = Path(source).expanduser()
    if kind_of(path) == "ours":
        return open_snapshot(path)
    fit_settings: list[dict[str, Any]] = []
    curves = read_as_told(partial(_import, path, fit_settings), path, options)
    return nullcontext(_Imported(path, curves, fit_settings))


def read_curves(
    path: str | os.PathLike[str],
    *,
    voltage_column: str | int | None = None,
    current_column: str | int | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    area: float | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    read_as: str | None = None,
    fill_gaps: bool | None = None,
) -> list[Curve]:
    """Read every curve in a run, an export, or another program's text, workbook, JSON, HDF5 or MATLAB file.

    Most files need no keyword. Where one is ambiguous, the error names the option that settles it.

    Parameters
    ----------
    path : str or path
        The file. Its content tells its kind, whatever its name.
    voltage_column : str or int, optional
        The voltage's heading, or its column's number from 1. Among arrays, its path, with * as a wildcard.
    current_column : str or int, optional
        Likewise for the current. Several may be listed, with commas.
    voltage_unit : str, optional
        Such as "V" or "mV".
    current_unit : str, optional
        Such as "A", "mA" or "mA/cm2".
    area : float, optional
        The device's area, in place of the file's. It turns a current density into a current. [cm²]
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. By default, every sheet that has curves.
    decimal : str, optional
        The decimal mark: "." or ",".
    read_as : str, optional
        The name of a format from `save_format`, for those of the keywords above that are not given.
    fill_gaps : bool, optional
        Use the keywords only where the file leaves them open. Otherwise they replace what it states, with a
        warning where that differs.

    Returns
    -------
    list of Curve
        In V and A, or in A/cm² where `is_density`. Each curve's `remarks` say what was read and what was assumed;
        assumptions are logged as warnings too.

    Raises
    ------
    InputError
        If the file cannot be read, holds no curves, or is ambiguous.
    """
    options = ReadOptions(
        voltage_column, current_column, voltage_unit, current_unit, area, sheet, decimal, read_as, fill_gaps
    )
    with open_curves(path, options) as file:
        return list(file.curves())


def _import(path: Path, fit_settings: list[dict[str, Any]], options: ReadOptions) -> list[Curve]:
    """`fit_settings` is filled with those of each curve, if the file is our own JSON export."""
    kind = kind_of(path)
    if kind == "pan":
        raise InputError(
            f"{path} is a PVsyst PAN file: a module's datasheet, with no measured curve. Use it as --module, or put "
            "it in your library with `labapp modules --add` or by dropping it on the window."
        )
    data = _start_of(path) if kind == "hdf5" else read_bytes(path, MAX_FILE_BYTES)
    checksum = zlib.crc32(data)
    remarks = Remarks()
    read, assumed = remarks.read, remarks.assumed
    text, encoding = decode(data, path) if kind == "text" and not data.startswith(ZIP_MARK) else ("", "")
    try:
        if kind in ("hdf5", "matlab"):
            content = load_isolated("hdf5", path) if kind == "hdf5" else load_isolated("matlab", data)
            curves = curves_of(traces_in(content, options, remarks), options, remarks)
            form = "a MATLAB file" if kind == "matlab" or data.startswith(b"MATLAB") else "an HDF5 file"
        elif not encoding:
            curves = _workbook_curves(data, options, read, assumed)
            form = "a workbook"
        elif exported := read_export(text):
            curves, fit_settings[:] = exported
            return curves
        elif (content := parse_json(text, remarks)) is not None:
            del data, text
            curves = curves_of(traces_in(content, options, remarks), options, remarks)
            form = "JSON"
        else:
            del data  # each form of a large file is let go as soon as the next is made
            grid = grid_of_text(without_markup(text), options.decimal)
            del text
            curves = curves_in(grid, options, read, assumed)
            form = f"{encoding} text, {grid.description}"
        if not curves:
            raise InputError("It holds no rows of voltage and current.")
    except InputError as error:
        raise _introduced(f"{path}:", error) from error
    except MemoryError:
        raise InputError(f"{path} takes more memory to read than there is.") from None

    noun = "curve" if len(curves) == 1 else "curves"
    read.insert(0, f"{len(curves)} {noun} from {form}.")
    curves = on_their_substrate(curves, path.name, read)
    return remarked(curves, path.name, checksum, Remarks(read, assumed))


def _introduced(start: str, error: InputError) -> InputError:
    """With `start` before its message. A question keeps its options and choices."""
    if isinstance(error, OpenQuestion):
        return OpenQuestion(f"{start} {error}", error.options, error.choices)
    return InputError(f"{start} {error}")


def _start_of(path: Path) -> bytes:
    """Enough to tell an HDF5 file from another. It may be of any size, as it is read in parts."""
    with path.open("rb") as file:
        return file.read(_CHECKED_BYTES)


def _workbook_curves(data: bytes, options: ReadOptions, read: list[str], assumed: list[str]) -> list[Curve]:
    """From every sheet that has any. A sheet of other numbers is passed over, with a remark."""
    found: dict[str, list[Curve]] = {}
    problems: list[InputError] = []
    for name, grid in sheets_of(data, options, MAX_FILE_BYTES):
        if grid.texts and grid.cells(0)[: len(_OUR_SUMMARY_START)] == _OUR_SUMMARY_START:
            continue
        if grid.texts and grid.cells(0)[:2] in _OUR_HOLD_STARTS:
            continue
        try:
            found[name] = curves_in(grid, options, read, assumed)
        except NoCurves:
            continue
        except InputError as error:
            problems.append(_introduced(f"Sheet '{name}' is not read.", error))
    if problems and not found:
        raise problems[0]
    assumed += map(str, problems)
    has_several_sheets = len(found) > 1
    return [
        replace(curve, name=f"{name} {curve.name}".strip() if has_several_sheets else curve.name)
        for name, curves in found.items()
        for curve in curves
    ]
