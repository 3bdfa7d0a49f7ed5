"""What becomes of each file of an import."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

from fitting.errors import InputError
from labapp.exchange.given import held_remarks, left_open, options_asked_for
from labapp.exchange.many.folders import Found, is_same_file
from labapp.exchange.many.logs import NewLogs
from labapp.exchange.many.sources import ImportSource, read_source
from labapp.exchange.traces.trace import OpenQuestion
from labapp.presentation.numbers import counted

Outcome = Literal["read", "needs an answer", "not curves", "already imported", "imported otherwise"]
_LEFT_OUT: dict[Outcome, str] = {
    "already imported": "already imported",
    "imported otherwise": "imported before with other values",
    "needs an answer": "in need of an answer",
    "not curves": "without curves",
}
_MOST_SPANS = 6


@dataclass(frozen=True)
class FileImport:
    """What an import did with one file, or would do.

    Attributes
    ----------
    path
        The file.
    name
        What its curves are named after, with as many folders as tell it from others.
    outcome
        "read"; "needs an answer"; "not curves"; "already imported"; or "imported otherwise", if the run has curves
        of it with other units or values. Those are not added again.
    message
        The question, the reason, or what the run has of it already.
    options, choices
        The keywords that answer its question or settle what was assumed, and possible answers to the first.
    remarks, warnings
        What was read; and what was assumed, or replaced.
    count
        How many curves it holds.
    new
        The numbers, in the file, of those that the run lacked.
    added
        Their numbers in the run, once stored.
    is_named
        Whether it was named itself, and not only its folder.
    copy_of
        If it was already imported under another name, that name.
    """

    path: Path
    name: str
    outcome: Outcome = "read"
    message: str = ""
    options: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    count: int = 0
    new: tuple[int, ...] = ()
    added: tuple[int, ...] = ()
    is_named: bool = True
    copy_of: str = ""

    @property
    def has_failed(self) -> bool:
        """Whether something that was expressly asked for was not done. A stray file in a folder is no failure."""
        is_unread = self.outcome in ("needs an answer", "not curves")
        return self.outcome == "imported otherwise" or (is_unread and self.is_named)


@dataclass(frozen=True)
class Item:
    """A file on its way into a run. With `again` its curves are added even if the run has them."""

    report: FileImport
    source: ImportSource | None = None
    logs: NewLogs = field(default_factory=NewLogs)
    again: bool = False
    is_wanted: bool = True

    @property
    def adds_something(self) -> bool:
        return self.is_wanted and bool(self.report.new or self.logs)

    def reporting(self, **changes: Any) -> "Item":
        return replace(self, report=replace(self.report, **changes))

    def refused(self, error: Exception) -> "Item":
        """With the outcome that the `error` means."""
        message = str(error).removeprefix(f"{self.report.path}: ")
        if not isinstance(error, InputError | OSError):
            message = f"labapp failed unexpectedly on it ({type(error).__name__}: {error})."
        options = tuple(options_asked_for(error)) if isinstance(error, InputError) else ()
        return replace(self, source=None, logs=NewLogs()).reporting(
            outcome="needs an answer" if options else "not curves",
            message=message,
            options=options,
            choices=error.choices if isinstance(error, OpenQuestion) else (),
            new=(),
        )

    def remarking(self, records: Sequence[logging.LogRecord]) -> "Item":
        """With the warnings among what was logged about it."""
        texts = [record.getMessage() for record in records if record.levelno >= logging.WARNING]
        for name in (self.report.path.name, self.report.name):
            texts = [text.removeprefix(f"{name}: ") for text in texts]
        warnings = tuple(dict.fromkeys([*self.report.warnings, *texts]))
        return self.reporting(
            warnings=warnings, remarks=tuple(one for one in self.report.remarks if one not in warnings)
        )


def read_item(file: Found, replacing: Mapping[str, Any], gaps: Mapping[str, Any], run: Path | None) -> Item:
    """The file as read, not yet compared with the `run`. Whatever is wrong with it becomes its outcome."""
    item = Item(FileImport(file.path, file.name, is_named=file.is_named))
    if run is not None and is_same_file(file.path, run):
        return item.refused(InputError("A run cannot be imported into itself."))
    try:
        with held_remarks() as records:
            source = read_source(file.path, file.name, replacing, gaps)
    except Exception as error:  # one file must not block the rest, whatever it holds
        return item.refused(error)
    curves = list(source.file.curves()) if source.file else []
    item = replace(item, source=source).reporting(
        count=source.count,
        options=tuple(key for key in left_open(curves) if key != "area"),
        remarks=tuple(curves[0].remarks) if curves else (),
    )
    return item.remarking(records)


def spans(numbers: Iterable[int]) -> str:
    """Such as "1,4-6", as commands take them."""
    parts = []
    for _, places in groupby(enumerate(sorted(numbers)), lambda one: one[1] - one[0]):
        first, *rest = (number for _, number in places)
        parts.append(f"{first}-{rest[-1]}" if rest else str(first))
    return ",".join(parts[:_MOST_SPANS]) + (" and more" if len(parts) > _MOST_SPANS else "")


def left_out(files: Sequence[FileImport]) -> str:
    """A sentence that counts the files which were not simply read; "" if there are none."""
    counts = Counter(file.outcome for file in files)
    parts = [f"{counted(counts[one], 'file')} {words}" for one, words in _LEFT_OUT.items() if counts[one]]
    return f"Left out: {', '.join(parts)}." if parts else ""
