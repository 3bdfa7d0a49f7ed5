"""Opens the files of a folder for a command that analyses them."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.core.specimen import imported_from
from labapp.exchange.many.folders import files_among, under_name
from labapp.exchange.many.ledger import Ledger
from labapp.exchange.reading import CurveFile, WithArea, open_curves, snapshots_among
from labapp.exchange.table.options import ReadOptions

log = logging.getLogger("labapp")


@dataclass(frozen=True)
class _Renamed:
    file: CurveFile
    name: str

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def count(self) -> int:
        return self.file.count

    def curves(self, numbers: Sequence[int] | None = None) -> Iterator[Curve]:
        for curve in self.file.curves(numbers):
            yield under_name(curve, self.name) if imported_from(curve) == self.path.name else curve

    def fit_settings(self, number: int) -> dict[str, Any]:
        return self.file.fit_settings(number)


def open_folder(folder: Path, options: ReadOptions | None, stack: ExitStack) -> list[CurveFile]:
    """Those of its files that can be read, open until the `stack` closes. Each of the others gets a warning.

    So does another program's file that only repeats a run or an earlier file, and it is left out.
    """
    files = {}
    for found in files_among([folder]):
        try:
            file = stack.enter_context(open_curves(found.path, options))
        except (InputError, OSError) as error:
            log.warning("%s is left out. %s", found.name, str(error).removeprefix(f"{found.path}: "))
            continue
        files[found.name] = file if snapshots_among([file]) else _renamed(file, found.name)
    if not files:
        raise InputError(f"No file in {folder} could be read as curves.")
    copies = set(_copies_among(files))
    return [file for name, file in files.items() if name not in copies]


def _copies_among(files: Mapping[str, CurveFile]) -> Iterator[str]:
    """Runs come first and are always kept, as they may have corrections and holds."""
    ledger = Ledger()
    for name, file in sorted(files.items(), key=lambda one: not snapshots_among([one[1]])):
        plain = file.file if isinstance(file, WithArea) else file
        matches = ledger.look_up(plain.curves())
        ledger.note(name, plain, matches)
        if not matches.found:
            continue
        other = next(iter(matches.found.values()))[0].file
        repeated = sum(not alike.differences for _, alike in matches.found.values())
        if repeated == file.count and not snapshots_among([file]):
            log.warning("%s repeats curves of %s, and is left out.", name, other)
            yield name
        else:
            log.warning("%s repeats curves of %s, and they count twice.", name, other)


def _renamed(file: CurveFile, name: str) -> CurveFile:
    if isinstance(file, WithArea):
        return WithArea(_Renamed(file.file, name), file.area, file.fill_gaps)
    return _Renamed(file, name)
