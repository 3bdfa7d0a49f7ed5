"""Whether a curve is one that was imported before: unchanged, or read with other options."""

import math
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from fitting.arrays import Array
from labapp.core.curve import Curve
from labapp.core.curve_names import specimen_by_any_name
from labapp.core.specimen import imported_from, substrate_of_file
from labapp.core.stated import has_assumed_unit
from labapp.exchange.given import DESCRIBING, are_alike, shown, stated_value

GIVEN = "given_at_import"
"""The key of a curve's setup that lists which options and values came from the user."""
_SCALING = {"voltage_unit", "current_unit", "decimal", "area"}
_TOLERANCE = 1e-9
_TELLING_LEVELS = 8  # different currents, which two devices do not share by chance


@dataclass(frozen=True)
class Likeness:
    """How a curve with another's readings differs from it.

    `differences` has a phrase for each thing that does, such as "area 1 cm², now 2 cm²". If it `is_twin`, it is
    of another file that says something else about it, and so is taken for another device's. If it
    `may_be_chance`, the readings are so plain that any dead device could give them, and it is of another file.
    If it `settles_unit`, only the other curve rests on an assumed unit.
    """

    differences: tuple[str, ...] = ()
    is_twin: bool = False
    may_be_chance: bool = False
    settles_unit: bool = False


def checksums_of(origin: dict[str, Any]) -> set[int]:
    """Those of the file in a setup's "import": as first imported, and as it was after it had grown."""
    return {origin[key] for key in ("checksum", "grown_checksum") if origin.get(key) is not None}


def name_one_file(name: str, other: str) -> bool:
    """Whether two names are the same, but for the folders that only one has in front."""
    return f"/{name}".endswith(f"/{other}") or f"/{other}".endswith(f"/{name}")


def is_continued_by(old: Curve, new: Curve) -> bool:
    """Whether `new` has the readings of `old` and more. The last of `old` may have been cut within a number."""
    whole = old.points - 1
    return 1 < old.points < new.points and all(
        np.array_equal(getattr(old, key)[:whole], getattr(new, key)[:whole], equal_nan=True)
        for key in ("voltage", "current")
    )


def likeness(new: Curve, old: Curve) -> Likeness | None:
    """None if they are different curves.

    Readings that differ by a factor are one curve only if they are from one file: it has the same bytes, or else the
    same name or time and a factor that a unit or an area explains.
    """
    alike = _by_readings(new, old)
    if alike is None:
        return None
    alike = replace(alike, settles_unit=has_assumed_unit(old) and not has_assumed_unit(new))
    if np.unique(new.current).size >= _TELLING_LEVELS:
        return alike
    has_one_origin = name_one_file(imported_from(new), imported_from(old)) or new.started == old.started
    return replace(alike, may_be_chance=not (has_one_origin or _is_our_export(new, old)))


def _is_our_export(new: Curve, old: Curve) -> bool:
    return new.name.endswith(f": {old.name}")


def _by_readings(new: Curve, old: Curve) -> Likeness | None:
    old_checksums = checksums_of(old.setup.get("import", {}))
    has_same_bytes = bool(old_checksums & checksums_of(new.setup.get("import", {})))
    given = {*new.setup.get(GIVEN, ()), *old.setup.get(GIVEN, ())}
    if _are_named_apart(new, old, has_same_bytes, given):
        return None
    factors = {key: _factor(getattr(new, key), getattr(old, key)) for key in ("voltage", "current")}
    if any(map(math.isnan, factors.values())):
        return None
    changed = _changed_values(new, old)
    scaled = [f"{key}s now times {factor:.6g}" for key, factor in factors.items() if not are_alike(factor, 1)]
    if new.is_density != old.is_density:
        scaled.append("now a density" if new.is_density else "a density, now a current")
    differences = (*changed.values(), *scaled)
    if has_same_bytes:
        return Likeness(differences)
    file, old_file = (PurePosixPath(imported_from(curve)).name for curve in (new, old))
    is_of_one_file = (bool(file) and file == old_file) or new.started == old.started
    if not differences:
        is_unrelated = old_checksums and not is_of_one_file and not _is_our_export(new, old)
        unshared = _said_of_one_only(new, old) if is_unrelated else ()
        return Likeness(unshared, is_twin=bool(unshared))
    # The first release noted neither a checksum nor what the user gave.
    is_by_options = not old_checksums or bool(changed.keys() & given or (scaled and given & _SCALING))
    if is_of_one_file and is_by_options and all(_is_explained(one, new, old) for one in factors.values()):
        return Likeness(differences)
    if not scaled and not file and not old_file and "sample" not in changed:  # a run with no times, again
        return Likeness(differences)
    return None if scaled else Likeness(differences, is_twin=True)


def _are_named_apart(new: Curve, old: Curve, has_same_bytes: bool, given: set[str]) -> bool:
    if new.sample and old.sample and new.sample != old.sample:
        is_renaming = "sample" in given and imported_from(new) == imported_from(old)
        if not is_renaming and ("sample" in given or not has_same_bytes):
            return True
    if has_same_bytes:
        return False
    return any(one and other and one != other for one, other in zip(_names(new), _names(old), strict=True))


def _names(curve: Curve) -> tuple[str, str, str]:
    """Its device, substrate and group, but for what was made up from the file's name."""
    is_made_up = curve.substrate == substrate_of_file(imported_from(curve))
    return specimen_by_any_name(curve).device, "" if is_made_up else curve.substrate, curve.group


def _changed_values(new: Curve, old: Curve) -> dict[str, str]:
    """What `new` does not state is no change."""
    changed = {}
    for key in DESCRIBING:
        now, before = stated_value(new, key), stated_value(old, key)
        if now is not None and not are_alike(now, before):
            changed[key] = f"{key.replace('_', ' ')} {shown(key, before)}, now {shown(key, now)}"
    return changed


def _said_of_one_only(new: Curve, old: Curve) -> tuple[str, ...]:
    """A copy that was saved again, or has grown, names its devices as the original did and states as much."""
    keys = [key for key in DESCRIBING if key not in old.setup.get(GIVEN, ())]
    lacking = [key for key in keys if stated_value(new, key) is None and stated_value(old, key) is not None]
    phrases = [f"it states no {key.replace('_', ' ')}" for key in lacking]
    return (*phrases, "it is named otherwise") if _names(new) != _names(old) else tuple(phrases)


def _factor(new: Array, old: Array) -> float:
    """That by which `old` becomes `new`; NaN if there is none."""
    if np.array_equal(new, old, equal_nan=True):
        return 1.0
    if new.shape != old.shape:
        return math.nan
    place = np.argmax(np.abs(np.nan_to_num(old, posinf=0, neginf=0)))
    with np.errstate(all="ignore"):
        factor = float(new[place] / old[place])
        fits = np.allclose(new, factor * old, rtol=_TOLERANCE, atol=0, equal_nan=True)
    return factor if fits and factor and math.isfinite(factor) else math.nan


def _is_explained(factor: float, new: Curve, old: Curve) -> bool:
    """Whether it is a power of ten, once either curve's area, or both, are taken out."""
    now, before = new.area or 1.0, old.area or 1.0
    decades = (math.log10(abs(factor) / by_area) for by_area in (1.0, now, 1 / before, now / before))
    return any(abs(decade - round(decade)) < _TOLERANCE for decade in decades)
