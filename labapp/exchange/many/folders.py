"""The files that some paths stand for, and a name for each that tells it from the others."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from labapp.core.curve import Curve
from labapp.core.pairs import with_partner
from labapp.core.specimen import imported_from, substrate_of_file

log = logging.getLogger("labapp")
# Hidden files, the locks of office programs, what systems and archives leave behind, and a run's journals.
_PASSED_OVER = re.compile(
    r"\..*|~\$.*|.*~|thumbs\.db|desktop\.ini|__macosx|.*\.(?:lock|lck|journal|rows|tmp|part|crdownload)",
    re.IGNORECASE | re.DOTALL,
)
_HIDDEN_ON_WINDOWS = 2  # FILE_ATTRIBUTE_HIDDEN


@dataclass(frozen=True)
class Found:
    """A file, its `name` in lists and in its curves' names, and whether the user named it or only its folder."""

    path: Path
    name: str
    is_named: bool = True

    def with_parent(self) -> "Found":
        """With one more folder in its name, if there is one."""
        parts = Path(os.path.abspath(self.path)).parts[1:]  # noqa: PTH100 - unlike resolve, it keeps a link's name
        return replace(self, name="/".join(parts[-self.name.count("/") - 2 :]))


def files_among(paths: Sequence[str | os.PathLike[str]], run: Path | None = None) -> list[Found]:
    """Each file once. A folder stands for those in it and its subfolders, except for the `run`."""
    found: dict[str, Found] = {}
    for given in paths:
        path = Path(os.path.expanduser(given))  # noqa: PTH111 - Path.expanduser raises for Excel's ~$name.xlsx
        if not is_folder(path):
            found[os.path.realpath(path)] = Found(path, path.name)
            continue
        for file in _files_in(path):
            if run is None or not is_same_file(file, run):
                name = Path(path.resolve().name, file.relative_to(path)).as_posix()
                found.setdefault(os.path.realpath(file), Found(file, name, is_named=False))
    return _told_apart(list(found.values()))


def is_folder(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isdir(os.path.expanduser(source))  # noqa: PTH111, PTH112


def is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


def _files_in(folder: Path) -> Iterator[Path]:
    """In natural order, so that 2 comes before 10. Links to folders are not followed, as they may form a circle."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: _natural(entry.name))
    except OSError as error:
        log.warning("The folder %s cannot be read: %s.", folder, error.strerror)
        return
    for entry in entries:
        if _PASSED_OVER.fullmatch(entry.name) or _is_hidden(entry):
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from _files_in(folder / entry.name)
        elif os.path.isfile(entry):  # noqa: PTH113 - it never raises
            yield folder / entry.name


def _is_hidden(entry: os.DirEntry[str]) -> bool:
    try:
        return bool(getattr(entry.stat(), "st_file_attributes", 0) & _HIDDEN_ON_WINDOWS)
    except OSError:
        return False


def _natural(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold()), name


def _told_apart(files: list[Found]) -> list[Found]:
    while True:
        counts = Counter(file.name for file in files)
        longer = [file.with_parent() if counts[file.name] > 1 else file for file in files]
        if longer == files:
            return files
        files = longer


def under_name(curve: Curve, name: str, checksum: int | None = None) -> Curve:
    """A curve that was just read from another program's file, as if that had this `name`, and `checksum` if given."""
    file = imported_from(curve)
    origin = curve.setup.get("import", {})
    if not file or (file == name and checksum in (None, origin.get("checksum"))):
        return curve
    origin = {**origin, "file": name}
    if checksum not in (None, origin.get("checksum")):
        origin |= {"checksum": checksum, "grown_checksum": origin.get("checksum")}
    renamed = replace(
        curve,
        name=name + curve.name.removeprefix(file) if curve.name.startswith(file) else curve.name,
        substrate=substrate_of_file(name) if curve.substrate == substrate_of_file(file) else curve.substrate,
        setup={**curve.setup, "import": origin},
    )
    return with_partner(renamed, under_name(curve.partner, name, checksum)) if curve.partner else renamed
