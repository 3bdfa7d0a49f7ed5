"""Values that the user gives for a file: they replace its own and say so, or fill only its gaps."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from fitting.curvefit.conditions import without_placeholders
from fitting.datasheet import Datasheet
from fitting.errors import InputError
from labapp.core.curve import Curve
from labapp.core.keywords import only_given
from labapp.core.light import with_stated_irradiance
from labapp.core.stated import UNIT_ASSUMED
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.traces.trace import OpenQuestion
from labapp.presentation.numbers import format_value, unit_of

log = logging.getLogger("labapp")
READING = ("voltage_column", "current_column", "voltage_unit", "current_unit", "sheet", "decimal", "area")
"""What the reader can be told."""
DESCRIBING = ("area", "irradiance", "temperature", "rear_irradiance", "module", "sample", "operator", "notes")
"""The attributes of a `Curve` that the user can give."""
Read = Callable[[ReadOptions], list[Curve]]

_CONDITIONS = ("irradiance", "temperature")
_UNITS = {"voltage_unit": "voltage", "current_unit": "current"}
_LARGEST_READ_TWICE = 10_000_000  # bytes
_held: ContextVar[list[logging.LogRecord] | None] = ContextVar("held remarks", default=None)


def _is_not_held(record: logging.LogRecord) -> bool:
    held = _held.get()
    if held is not None:
        held.append(record)
    return held is None


log.addFilter(_is_not_held)


@contextmanager
def held_remarks() -> Iterator[list[logging.LogRecord]]:
    """What this thread logs meanwhile goes into the list, and nowhere else."""
    records: list[logging.LogRecord] = []
    token = _held.set(records)
    try:
        yield records
    finally:
        _held.reset(token)


def stated_value(curve: Curve, key: str) -> Any:
    """The curve's own value of one of `DESCRIBING`, or None. A condition is its mean, and a module its name."""
    value = getattr(curve, key)
    if key in _CONDITIONS and value is not None:
        known = without_placeholders(value) if key == "irradiance" else value
        known = known[np.isfinite(known)]
        return float(known.mean()) if known.size else None
    return None if value == "" else _comparable(value)


def _comparable(value: Any) -> Any:
    return value.name if isinstance(value, Datasheet) else value


def are_alike(one: Any, other: Any) -> bool:
    """Whether two stated values are the same, but for rounding."""
    if isinstance(one, Real) and isinstance(other, Real):
        return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-12)
    return bool(one == other)


def shown(key: str, value: Any) -> str:
    """A stated value, for a sentence."""
    if value is None:
        return "none"
    return f"{value:g} {unit_of(key)}" if isinstance(value, Real) else f"'{value}'"


def _replacement(key: str, value: Any, own: Any) -> str:
    return f"The {key.replace('_', ' ')} given, {shown(key, value)}, replaces the file's {shown(key, own)}."


class UserValues:
    """The user's `values` for the curves of the file `name`. The first replacement of each is logged."""

    def __init__(self, name: str, values: Mapping[str, Any], *, fill_gaps: bool | None = False) -> None:
        self._name = name
        self._values = only_given(**values)
        self._fill_gaps = fill_gaps
        self._mentioned: set[str] = set()

    def for_curve(self, curve: Curve, fit_settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Those that apply to it. What its stored fit was given, in `fit_settings`, counts as stated."""
        applying = dict(self._values)
        for key in DESCRIBING:
            if key not in applying:
                continue
            own = (fit_settings or {}).get(key)
            own = stated_value(curve, key) if own is None else own
            if self._fill_gaps and (own is not None or (key == "irradiance" and curve.dark)):
                del applying[key]
            elif own is not None and key not in self._mentioned:
                self._mention(key, _comparable(applying[key]), own)
        return applying

    def _mention(self, key: str, value: Any, own: Any) -> None:
        is_single = np.ndim(value) == np.ndim(own) == 0
        if is_single and not are_alike(value, own):
            self._mentioned.add(key)
            log.warning("%s: %s", self._name, _replacement(key, value, own))


def with_values(curve: Curve, values: Mapping[str, Any]) -> Curve:
    """The curve with these values of `DESCRIBING`."""
    if not values:
        return curve
    plain = {key: values[key] for key in ("module", "sample", "operator", "notes") if key in values}
    plain |= {key: np.full(curve.points, values[key], float) for key in _CONDITIONS if key in values}
    if "irradiance" in values:
        curve = with_stated_irradiance(curve)
    if "area" in values:
        curve = curve.with_area(values["area"])
    return replace(curve, **plain).with_rear_irradiance(values.get("rear_irradiance"))


def read_as_told(read: Read, path: Path, options: ReadOptions) -> list[Curve]:
    """What `read` gives for the file, with `options` that fill its gaps or else say what they replace."""
    if options.fill_gaps:
        return read_filling_gaps(read, {}, only_given(**{key: getattr(options, key) for key in READING}))[0]
    curves = read(options)
    keys = [key for key in ("area", *_UNITS) if getattr(options, key) is not None]
    if keys and path.stat().st_size > _LARGEST_READ_TWICE:
        log.warning("%s: It is large, so what was given is not compared with what it states.", path.name)
        return curves
    for key in keys:
        if sentence := _what_is_replaced(read, options, key, curves):
            log.warning("%s: %s", path.name, sentence)
            curves = [_with_remark(curve, sentence) for curve in curves]
    return curves


def _with_remark(curve: Curve, sentence: str) -> Curve:
    origin = {**curve.setup.get("import", {}), "remarks": [*curve.remarks, sentence]}
    return replace(curve, setup={**curve.setup, "import": origin})


def _what_is_replaced(read: Read, options: ReadOptions, key: str, curves: list[Curve]) -> str:
    """Found by reading the file without that one option. "" if it states nothing, or the same."""
    try:
        with held_remarks():
            own = read(ReadOptions(**asdict(options) | {key: None}))
    except InputError:
        return ""
    value = getattr(options, key)
    for before, after in zip(own, curves, strict=False):
        if key == "area":
            if before.area and not are_alike(before.area, after.area):
                return _replacement(key, value, before.area)
        elif key not in left_open([before]):
            was, becomes = (_largest(curve, _UNITS[key]) for curve in (before, after))
            if was != becomes:
                return (
                    f"The {_UNITS[key]} unit given, {value}, replaces the file's: "
                    f"a reading of {was} becomes {becomes}."
                )
    return ""


def _largest(curve: Curve, quantity: str) -> str:
    largest = float(np.fmax.reduce(np.abs(getattr(curve, quantity)), initial=0.0))
    return format_value(quantity, largest, per_area=curve.is_density)


def _options_named(text: str) -> list[str]:
    return [key for key in READING if f"--{key.replace('_', '-')}" in text]


def options_asked_for(error: InputError) -> list[str]:
    """Those of `READING` that would answer a refusal."""
    own = error.options if isinstance(error, OpenQuestion) else ()
    return list(dict.fromkeys([*own, *_options_named(str(error))]))


def left_open(curves: Sequence[Curve]) -> list[str]:
    """Those of `READING` that the reader had to assume, or to do without."""
    remarks = {remark for curve in curves for remark in curve.remarks}
    keys = [key for key in _options_named(" ".join(remarks)) if key not in ("area", *_UNITS)]
    for key, quantity in _UNITS.items():  # an option goes to every curve, so none may state its own
        if curves and all(quantity in curve.setup.get(UNIT_ASSUMED, ()) for curve in curves):
            keys.append(key)
    return keys if any(curve.area for curve in curves) else [*keys, "area"]


def read_filling_gaps(
    read: Read, replacing: Mapping[str, Any], gaps: Mapping[str, Any]
) -> tuple[list[Curve], dict[str, Any]]:
    """Read with the options `replacing`, and with those of `gaps` that the file turns out to leave open.

    Returns the curves, and the options used. Only the last reading's remarks are logged.
    """
    used = dict(replacing)
    while True:
        unused = {key: value for key, value in gaps.items() if key not in used}
        try:
            with held_remarks() as remarks:
                curves = read(ReadOptions(**used))
        except InputError as error:
            # Where it finds nothing to ask about, being told where to look may still help.
            wanted = options_asked_for(error) or ["voltage_column", "current_column", "sheet", "decimal"]
            wanted = [key for key in wanted if key != "area" or key == wanted[0]]  # else it may state one
            if not unused.keys() & wanted:
                raise
        else:
            wanted = left_open(curves)
            if not unused.keys() & wanted:
                for record in remarks:
                    log.handle(record)
                return curves, used
        used |= {key: unused[key] for key in wanted if key in unused}
