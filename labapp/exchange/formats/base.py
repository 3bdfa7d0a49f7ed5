"""What a format is, and what its writer is handed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from labapp.exchange.entries import Entry
from labapp.exchange.formats.hold_tables import HoldEntry
from labapp.storage.snapshot import Snapshot


@dataclass(frozen=True)
class Contents:
    """What is to be exported.

    Attributes
    ----------
    entries
        The chosen curves with their fits. They can be gone through only once.
    methods
        The extraction methods to compare each curve with.
    source_names
        The names of the files that the curves come from.
    runs
        Those of the files that have logs and events.
    is_whole
        Whether every curve was asked for, and not a choice of them.
    holds
        Those that go with the chosen curves. They too can be gone through only once.
    """

    entries: Iterable[Entry]
    methods: Sequence[str]
    source_names: Sequence[str]
    runs: Sequence[Snapshot]
    is_whole: bool
    holds: Iterable[HoldEntry] = ()


@dataclass(frozen=True)
class Format:
    """One line of the table of formats.

    Attributes
    ----------
    write
        Called with the `Contents`, the path to write, and a further path for each of `companions`.
    suffixes
        The endings of a file's name that choose this format.
    companions
        For each further file that it writes, what is added to the stem of the name.
    single_diode
        Whether it needs single-diode fits, whatever model is stored.
    """

    write: Callable[..., None]
    suffixes: tuple[str, ...] = ()
    companions: tuple[str, ...] = ()
    single_diode: bool = False

    def paths(self, output: Path) -> list[Path]:
        """Every file that an export to `output` makes."""
        return [output, *(output.with_name(f"{output.stem}{tag}{output.suffix}") for tag in self.companions)]
