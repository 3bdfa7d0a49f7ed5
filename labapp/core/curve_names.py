"""What a curve's name in another program's file says: "b_rev" is the reverse scan of the device b."""

import re
from dataclasses import replace

from labapp.core.curve import Curve
from labapp.core.specimen import Specimen, imported_from, specimen_of


def _word(pattern: str) -> re.Pattern[str]:
    """Matches it between anything but letters, so also between underscores."""
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


_DIRECTIONS = {
    "reverse": _word("reverse|rev|rv|backward|bwd|bw"),
    "forward": _word("forward|for(?![ ]+[a-z])|fwd|fw"),
}
_SWEEP_COUNT = re.compile(r"#\d+|(?<![a-z])(?:curve|sweep|scan|cycle|column)[ _]?\d+", re.IGNORECASE)
_KIND_OF_CURVE = _word("dark|light|lit|illuminated|scan|sweep|current|density|voltage|hysteresis|jv|iv")
_CONDITION = re.compile(r"\d[ _]?(?:suns?|m?W|°?C|K|%|m?V|min|ms)(?![a-z\d])")
_NAMED_AS_DEVICE = re.compile(
    r"(?<![a-z])(?:pixel|px|cell|device)[ _#-]*(?:\d+|[a-z]\d*(?![a-z]))", re.IGNORECASE
)
_SYMBOL = re.compile(r"^[IJUV](?:[ _]+|$)")
_SEPARATORS = " _-.,:;/()[]"


def direction_named(name: str) -> str:
    """The direction that it names: "forward", "reverse", or "" for neither or both."""
    found = [direction for direction, pattern in _DIRECTIONS.items() if pattern.search(name)]
    return found[0] if len(found) == 1 else ""


def without_scan_words(name: str) -> str:
    """What is left without the direction, the count of sweeps, and words such as "dark" or "current"."""
    for pattern in (*_DIRECTIONS.values(), _SWEEP_COUNT, _KIND_OF_CURVE):
        name = pattern.sub("", name)
    name = re.sub(r"([ _-])[ _-]+", r"\1", name).strip(_SEPARATORS)
    return _SYMBOL.sub("", name)


def device_named(name: str) -> str:
    """The device, if it is called a pixel or the like, or stands beside a direction. A condition is none."""
    rest = without_scan_words(name)
    is_device = _NAMED_AS_DEVICE.search(rest) or direction_named(name)
    return rest if is_device and not _CONDITION.search(rest) else ""


def specimen_by_any_name(curve: Curve) -> Specimen:
    """As `specimen_of`, but curves that a file names differently are taken to be of different devices."""
    specimen = specimen_of(curve)
    return specimen if specimen.device else replace(specimen, device=_name_in_file(curve))


def _name_in_file(curve: Curve) -> str:
    """What another program's file calls the curve, without its direction or any count of sweeps."""
    file = imported_from(curve)
    if not file:
        return ""
    is_own_name = curve.name.startswith(file)  # else the user has renamed it
    rest = without_scan_words(curve.name.removeprefix(file)) if is_own_name else ""
    return "" if rest.isdigit() else rest  # the reader's own count
