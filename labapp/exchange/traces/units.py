"""Units as people write them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from fitting.constants import STC_IRRADIANCE, ZERO_CELSIUS

CM2_PER_M2 = 1e4
LARGEST_DENSITY = 0.2
"""Beyond this current density [A/cm²], a unit that was assumed is taken to be wrong."""

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_WORDS = {
    "milli": "m",
    "micro": "u",
    "nano": "n",
    "kilo": "k",
    "μ": "u",
    "sq.cm": "cm2",
    "sqcm": "cm2",
    "sqm": "m2",
}
_SQUARE_CENTIMETRES = {"cm": 1.0, "mm": 0.01, "m": CM2_PER_M2}
_BASE_QUANTITIES = {"v": "voltage", "a": "current", "w": "other"}
_PER_AREA = r"(?:(?:/|per|_per_|_)?(cm|mm|m)(?:2|-2|_2|\?))"
_ELECTRICAL = re.compile(rf"([kmunp]?)(v|volts?|a|amps?|amperes?|w|watts?)(?:dc)?[.*·⋅]?{_PER_AREA}?")
_POWER_OF_TEN = r"(?:1(?:\.0*)?[eE]|10(?:\^|\*\*))[-+]?\d\d?"
_FACTOR = rf"(?:{_POWER_OF_TEN}|10-\d\d?|10+|0[.,]0*1)(?![\d.])"
_MULTIPLIER = re.compile(
    rf"(?:(?<![^\W_])(?<!\d )x|(?<=[AV])x|(?<!\d)(?<!\d )[×*]|(?<=[)\]AV])\s*[X/÷])\s*{_FACTOR}|"
    rf"(?<![\w.]){_FACTOR}\s*[×*·]\s*(?=[^\W\d])|(?<=[)\]])\s*{_POWER_OF_TEN}$"
)
_FRACTION_OF_UNIT = re.compile(r"[x×*]?\s*(?:1(?:\.0*)?[eE]|10(?:\^|\*\*)?)\{?(-\d\d?)\}?[\s*·]*(\D.*)")
# The quantity, scale and offset of each spelling.
_OTHERS = {
    **dict.fromkeys(
        ("°c", "oc", "c", "degc", "deg.c", "deg_c", "celsius", "gradc", "degreesc"),
        ("temperature", 1.0, 0.0),
    ),
    # The degree sign, read in the wrong code page.
    **dict.fromkeys(("?c", "∞c", "øc", "\ufffdc"), ("temperature", 1.0, 0.0)),
    **dict.fromkeys(("k", "°k", "kelvin"), ("temperature", 1.0, -ZERO_CELSIUS)),
    **dict.fromkeys(("°f", "degf"), ("temperature", 5 / 9, -160 / 9)),  # °C = (°F - 32) · 5/9
    **dict.fromkeys(("sun", "suns"), ("irradiance", STC_IRRADIANCE, 0.0)),
    **dict.fromkeys(("%sun", "%suns"), ("irradiance", STC_IRRADIANCE / 100, 0.0)),
    **{f"{length}2": ("area", size, 0.0) for length, size in _SQUARE_CENTIMETRES.items()},
    **dict.fromkeys(("s", "sec"), ("time", 1.0, 0.0)),
    **dict.fromkeys(("ms", "msec"), ("time", 1e-3, 0.0)),
    **dict.fromkeys(("us", "usec"), ("time", 1e-6, 0.0)),
    "v/s": ("scan_rate", 1.0, 0.0),
    "mv/s": ("scan_rate", 1e-3, 0.0),
    **dict.fromkeys(
        ("%", "pct", "pct.", "percent", "ohm", "ohms", "ω", "min", "h", "hz", "nm", "ev"), ("other", 1.0, 0.0)
    ),
}


@dataclass(frozen=True)
class Unit:
    """value·`scale` + `offset` is in V, A, A/cm², W/m², °C, cm², s or V/s."""

    quantity: str
    scale: float
    offset: float = 0.0
    text: str = ""


def tidy(text: str) -> str:
    """In plain characters, undoing UTF-8 that was once read as Latin-1."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFKC", text.replace("Â", "").replace("º", "°")).replace("−", "-").strip()


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Case is ignored: nobody measures a cell in megaamps."""
    plain = re.sub(r"[\s^{}$]|\*\*", "", tidy(text).lower())
    for word, short in _WORDS.items():
        plain = plain.replace(word, short)
    if plain in _OTHERS:
        return Unit(*_OTHERS[plain], text.strip())
    found = _ELECTRICAL.fullmatch(plain)
    if not found:
        return None
    prefix, name, length = found.groups()
    quantity = _BASE_QUANTITIES[name[0]]
    if not length:
        return Unit(quantity, _PREFIXES[prefix], text=text.strip())
    if quantity == "voltage":
        return None
    per_square_centimetre = _PREFIXES[prefix] / _SQUARE_CENTIMETRES[length]
    if quantity == "current":
        return Unit("density", per_square_centimetre, text=text.strip())
    return Unit("irradiance", per_square_centimetre * _SQUARE_CENTIMETRES["m"], text=text.strip())


def multiplier_in(label: str) -> str:
    """The "x10" of "I (mA) x10". The readings may have been multiplied by it, or may be yet to be."""
    found = _MULTIPLIER.search(label)
    return found[0].strip() if found else ""


def fraction_of_unit(text: str) -> Unit | None:
    """Such as "1e-3 A" or "×10^-3 A"."""
    found = _FRACTION_OF_UNIT.fullmatch(text.strip())
    return _times(10.0 ** int(found[1]), found[2], text) if found else None


def unit_with_factor(text: str) -> Unit | None:
    """Such as "0.1 mA", with which a user says what a reading of 1 stands for."""
    found = re.fullmatch(r"(\d{0,9}\.?\d{1,12}(?:[eE][-+]?\d\d?)?)\s*(\D.*)", text.strip())
    return _times(float(found[1]), found[2], text) if found else None


def _times(factor: float, name: str, text: str) -> Unit | None:
    unit = parse_unit(name)
    return Unit(unit.quantity, factor * unit.scale, unit.offset, text.strip()) if unit and factor else None


def unit_ending(stem: str, ending: str) -> Unit | None:
    """That of a label with no brackets. The "oc" of "V_oc" is no °C, and "1 sun" says at what light a value holds."""
    is_open_circuit = ending.lower() == "oc" and not re.search(r"temp|^t", stem, re.IGNORECASE)
    is_light_level = ending.lower().startswith("sun") and stem[-1:].isdigit()
    return None if is_open_circuit or is_light_level else parse_unit(ending)


def known_unit(text: str) -> Unit:
    """For a spelling that the code itself names."""
    unit = parse_unit(text)
    assert unit is not None
    return unit
