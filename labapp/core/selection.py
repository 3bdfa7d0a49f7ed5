"""Chooses among a run's curves."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property

from fitting.curvefit.result import Fit, Flag
from fitting.errors import InputError, suggestion
from labapp.core.curve import Curve
from labapp.core.specimen import Specimen, imported_from, specimen_of
from labapp.core.verdicts import VERDICTS, verdict_word

_CHOICES = tuple(dict.fromkeys((*VERDICTS, "ok", *Flag)))


def parse_spans(text: str, count: int) -> list[tuple[int, int]]:
    """First and last number of each part of a list such as "1,4,10-20,30-", among `count` curves."""
    spans = []
    for part in text.split(","):
        if not (found := re.fullmatch(r"\s*(\d{1,12})\s*(?:(-)\s*(\d{0,12}))?\s*", part)):
            raise InputError(f"List curves by number, as in 1,4,10-20; not '{text}'.")
        first = int(found[1])
        last = int(found[3] or count) if found[2] else first
        if not 1 <= first <= last <= count:
            raise InputError(f"There is no curve {part.strip()}: the numbers run from 1 to {count}.")
        spans.append((first, last))
    return spans


@dataclass(frozen=True)
class Selection:
    """Curves that meet every criterion given.

    Attributes
    ----------
    curves
        Numbers from 1, or text such as "1,4,10-20".
    since, until
        Times, local unless they name a zone.
    irradiance, temperature
        The lowest and highest value [W/m², °C].
    verdict
        "good" (no warning), "doubtful", a fit's status, or one of its flags.
    only
        Names of devices, substrates, groups, samples or imported files. Text may list them with commas, and a
        name may have the wildcards * and ?. "S1/b" is the device b of the substrate S1.
    """

    curves: str | int | Sequence[int] | None = None
    since: str | datetime.datetime | None = None
    until: str | datetime.datetime | None = None
    irradiance: tuple[float, float] | None = None
    temperature: tuple[float, float] | None = None
    verdict: str | None = None
    only: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.verdict is not None and self.verdict not in _CHOICES:
            raise InputError(f"There is no verdict '{self.verdict}'. {suggestion(self.verdict, _CHOICES)}")

    def numbers(self, count: int) -> Sequence[int]:
        """The chosen numbers, in a file of `count` curves."""
        if self.curves is None:
            return range(1, count + 1)
        text = str(self.curves) if isinstance(self.curves, str | int) else ",".join(map(str, self.curves))
        chosen: set[int] = set()
        for first, last in parse_spans(text, count):
            chosen.update(range(first, last + 1))
        return sorted(chosen)

    def numbered(self, curves: Sequence[Curve]) -> list[Curve]:
        """Those of a file's `curves` that have the chosen numbers."""
        return [curves[number - 1] for number in self.numbers(len(curves))]

    @cached_property
    def names(self) -> list[str]:
        """Those that `only` lists."""
        listed = self.only.split(",") if isinstance(self.only, str) else self.only or ()
        return [name.strip() for name in listed]

    def names_met_by(self, specimen: Specimen, file: str = "") -> set[str]:
        """Those of `names` that choose this device, whose curve may have been imported from a `file`."""
        own = {specimen.device, specimen.substrate, specimen.group, specimen.sample} - {""}
        own |= {file, file.rpartition("/")[2]} - {""}  # with its folders, or without
        own.add(f"{specimen.substrate}/{specimen.device}")
        if isinstance(self.only, str) and self.only in own:  # one name, with a comma in it
            return set(self.names)
        return {name for name in self.names if name in own or any(fnmatchcase(text, name) for text in own)}

    def has_name(self, curve: Curve, met: set[str]) -> bool:
        """Whether `only` lets the curve through. The names that choose it are added to `met`."""
        if self.only is None:
            return True
        names = self.names_met_by(specimen_of(curve), imported_from(curve))
        met |= names
        return bool(names)

    def require_names_met(self, met: set[str]) -> None:
        """Raise `InputError` for a name that chose nothing, as it may be mistyped."""
        for name in self.names:
            if name not in met:
                raise InputError(f"No device, substrate, group, sample or file is called '{name}' here.")

    def has_time(self, curve: Curve) -> bool:
        """A curve with no time is outside any period."""
        return self.covers(curve.started)

    def covers(self, moment: float) -> bool:
        """Whether a `moment` [s since 1970] is in the chosen period."""
        is_late_enough = self.since is None or moment >= _seconds(self.since)
        return is_late_enough and (self.until is None or moment < _seconds(self.until))

    def accepts(self, fit: Fit) -> bool:
        """Whether a curve with this fit has the chosen conditions and verdict."""
        for value, span in ((fit.irradiance, self.irradiance), (fit.temperature, self.temperature)):
            if span is not None and (value is None or not span[0] <= value <= span[1]):
                return False
        return self.verdict in (None, verdict_word(fit.status, fit.flags), fit.status, *fit.flags)


def _seconds(moment: str | datetime.datetime) -> float:
    if not isinstance(moment, str):
        return moment.timestamp()
    try:
        return datetime.datetime.fromisoformat(moment).timestamp()
    except ValueError:
        raise InputError(f"Give a time as 2030-06-21 or 2030-06-21T12:00, not '{moment}'.") from None
