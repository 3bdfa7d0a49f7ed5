"""The files of an import, each with what the user said about it. There is no Qt here."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fitting.progress import Progress
from labapp.exchange.importing import usable_values
from labapp.exchange.many.folders import Found, files_among
from labapp.exchange.many.outcomes import FileImport, Item, read_item
from labapp.exchange.reading import first_lines

_POINT = re.compile(r"[\s\"']*[-+]?[.,]?\d")  # the start of a line of numbers


@dataclass(frozen=True)
class Choice:
    """What the user said about one file. `overrides` replace what it states."""

    overrides: Mapping[str, Any] = field(default_factory=dict)
    is_ticked: bool = True
    again: bool = False


@dataclass(frozen=True)
class Row:
    """A file as read, its first lines, and its `layout`, which is equal for files that are written alike."""

    item: Item
    text: str
    layout: tuple[object, ...]

    @property
    def path(self) -> Path:
        return self.item.report.path


class RowReader:
    """Reads a file again only when it has changed, or what is said about it has. For one thread."""

    def __init__(self, run: Path) -> None:
        self._run = run
        self._known: dict[Path, tuple[object, Row]] = {}

    def rows(
        self,
        paths: Sequence[Path],
        choices: Mapping[Path, Choice],
        gaps: Mapping[str, Any],
        progress: Progress,
    ) -> list[Row]:
        """One for each file of the `paths`, not yet compared with the run."""
        files = files_among(paths, self._run)
        gaps = usable_values(gaps)
        rows = []
        for file in files:
            choice = choices.get(file.path, Choice())
            row = self._row(file, choice.overrides, gaps)
            rows.append(replace(row, item=replace(row.item, again=choice.again, is_wanted=choice.is_ticked)))
            progress(len(rows) / len(files))
        return rows

    def _row(self, file: Found, overrides: Mapping[str, Any], gaps: Mapping[str, Any]) -> Row:
        asked = (file, _version(file.path), overrides, gaps)
        known, row = self._known.get(file.path, (None, None))
        if row is None or known != asked:
            item = read_item(file, usable_values(overrides), gaps, self._run)
            text = first_lines(file.path)
            row = Row(item, text, row.layout if row else _layout(item.report, text))
            self._known[file.path] = asked, row
        return row


def _version(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _layout(report: FileImport, text: str) -> tuple[object, ...]:
    """Its ending, what it left open at first, and the line above its points without its digits."""
    lines = [line for line in text.splitlines() if line.strip()]
    first_point = next((place for place, line in enumerate(lines) if _POINT.match(line)), 0)
    heading = re.sub(r"\d+", "", lines[first_point - 1]) if first_point else ""
    return report.path.suffix.lower(), report.outcome, report.options, heading
