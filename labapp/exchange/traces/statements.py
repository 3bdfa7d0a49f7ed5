"""A trace's statements, sorted by their meaning, with their values as numbers or texts."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fitting.arrays import Array
from fitting.curvefit.points import INVALID_MAGNITUDE
from labapp.exchange.traces.trace import Statement
from labapp.exchange.traces.units import Unit, parse_unit, tidy
from labapp.exchange.traces.vocabulary import Meaning, meaning_of

_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.{0,20})")
_NO_TEXT = frozenset(
    {"", "-", "--", "?", "nan", "n/a", "#n/a", "none", "null", "unknown", "-1", "-999", "-9999"}
)
_LONGEST = 300  # characters of a value


@dataclass(frozen=True, eq=False)
class Stated:
    """A number, or one for each point, as written. `unit` is that of its label or its value."""

    meaning: Meaning
    value: float | Array
    unit: Unit | None

    @property
    def is_column(self) -> bool:
        return isinstance(self.value, np.ndarray)

    @cached_property
    def typical(self) -> float:
        return float(np.nanmedian(self.value)) if isinstance(self.value, np.ndarray) else self.value

    @property
    def shares(self) -> tuple[float, ...]:
        """What a percentage or a fraction may be as a fraction, the likelier first."""
        size = abs(self.typical)
        return (size / 100,) if self.unit or size > 1 else (size, size / 100)


class Said:
    """What a file says of one trace of `points` points.

    Attributes
    ----------
    numbers : dict
        By the vocabulary's keys, the best first.
    texts : dict
        By the vocabulary's keys, the best alone.
    times : list
        Dates and times of day that are written as text.
    unread : dict
        By the vocabulary's keys, a label whose number is not used for want of a known unit.
    """

    def __init__(self, statements: Iterable[Statement], points: int) -> None:
        self.numbers: dict[str, list[Stated]] = {}
        self.texts: dict[str, str] = {}
        self.times: list[tuple[Meaning, str]] = []
        self.unread: dict[str, str] = {}
        known = [(meaning, one.value) for one in statements if (meaning := meaning_of(one.label))]
        # A column that was logged with the points outranks a header. Else the order is kept among equals.
        known.sort(key=lambda one: (one[0].is_of_coolant, not isinstance(one[1], np.ndarray), one[0].rank))
        for meaning, value in known:
            if not meaning.quantities:
                if text := _text(value):
                    self.texts.setdefault(meaning.key, text)
            elif stated := _stated(meaning, value, points):
                self.numbers.setdefault(meaning.key, []).append(stated)
            elif meaning.key == "time" and isinstance(value, str) and _text(value):
                self.times.append((meaning, _text(value)))
            elif _lacks_a_unit(meaning, value):
                self.unread.setdefault(meaning.key, meaning.name)

    def number(self, key: str) -> Stated | None:
        """The best that is one number."""
        return next((one for one in self.numbers.get(key, ()) if not one.is_column), None)


def _lacks_a_unit(meaning: Meaning, value: str | float | Array) -> bool:
    """A column "T" is as likely the time."""
    if meaning.unit or isinstance(value, str) or not np.isfinite(value).any():
        return False
    if isinstance(value, np.ndarray):
        return meaning.has_odd_unit
    return not meaning.only_as_column and (meaning.has_odd_unit or meaning.name == "T")


def _text(value: str | float | Array) -> str:
    if isinstance(value, np.ndarray):
        if not value.size or (value != value[0]).any():
            return ""
        value = float(value[0])
    text = " ".join(value[:_LONGEST].split()) if isinstance(value, str) else f"{value:.15g}"
    return "" if text.lower() in _NO_TEXT else text


def _stated(meaning: Meaning, value: str | float | Array, points: int) -> Stated | None:
    unit = meaning.unit
    if isinstance(value, str):
        value, own_unit = _number_in(value[:_LONGEST])
        unit = unit or own_unit
    if isinstance(value, np.ndarray):
        is_known = np.abs(value) < INVALID_MAGNITUDE
        if not is_known.any():
            return None
        is_column = value.size == points and meaning.key in (
            "irradiance",
            "temperature",
            "time",
            "power",
            "current",
        )
        if is_column:
            value = np.where(is_known, value, np.nan)
        elif np.ptp(value[is_known]) == 0:
            value = float(value[is_known][0])
        else:
            return None
    elif meaning.only_as_column or not abs(value) < INVALID_MAGNITUDE:
        return None
    else:
        value = float(value)
    if unit is None:
        is_vague = meaning.needs_unit and not (isinstance(value, np.ndarray) and meaning.name.lower() == "g")
        is_unreadable = meaning.has_odd_unit and meaning.key not in ("time", "ff", "efficiency")
        return None if is_vague or is_unreadable else Stated(meaning, value, None)
    if unit.quantity == "other" and ("w" in unit.text.lower()) != (meaning.key in ("pmp", "power")):
        return None  # a power in per cent, or an efficiency in watts
    return Stated(meaning, value, unit) if unit.quantity in meaning.quantities else None


@lru_cache(maxsize=4096)
def _number_in(text: str) -> tuple[float, Unit | None]:
    """From "0,16 cm²", or a list of one number such as "[0.16, 0.16]". NaN for anything else."""
    text = tidy(text)
    if text.startswith("[") and text.endswith("]"):
        entries = set(re.split(r"[,;\s]+", text[1:-1].strip()))
        text = entries.pop() if len(entries) == 1 else ""
    found = _QUANTITY.fullmatch(text)
    if not found or re.fullmatch(r"[1-9]\d{0,2},000", found[1]):  # a thousand, or one?
        return math.nan, None
    unit = parse_unit(found[2].strip("()[]"))
    return (math.nan if found[2] and not unit else float(found[1].replace(",", "."))), unit
