"""Tells from a column's heading what it holds."""

import re
from dataclasses import dataclass
from functools import lru_cache

from labapp.exchange.table.units import Unit, parse_unit, tidy

_NAMES = {
    "density": "j density densite densité stromdichte densidad densita densità 电流密度",
    "current": "i current currents curr amp amps ampere amperes strom stromstärke stromstaerke courant corriente "
    "corrente intensité photocurrent imeas iout ipv 电流 電流 ток",
    "voltage": "v u voltage voltages volt volts spannung potential bias tension tensión tensione tensão voltaje "
    "vmeas vset vout vpv vbias 电压 電圧 напряжение",
    "irradiance": "irradiance irr irrad poa g ee einstrahlung bestrahlungsstärke insolation intensity pyranometer",
    "temperature": "temperature temp temperatur température temperatura tcell tmod tmodule tc t",
    "time": "time timestamp zeit",
    "status": "status",
    "id": "curve sweep scan cycle id pixel sample cell device direction name kurve probe",
}
_QUANTITIES = {word: quantity for quantity, words in reversed(_NAMES.items()) for word in words.split()}
_NEVER = frozenset(
    "voc isc jsc vmp imp jmp vmpp impp jmpp mpp uoc oc sc circuit monitor ref reference referenz photodiode aux "  # noqa: SIM905
    "compliance limit range std stdev error uncertainty p power pmp pmax leistung ambient amb air unit units "
    "step start stop max min coefficient".split()
)
_SECOND_BEST = frozenset(
    "set vset setpoint source sourced target applied soll average avg mean fit fitted model calc calculated "  # noqa: SIM905
    "corrected corr stc abs log".split()
)
_NAMING_WORDS = ("no", "nr", "number", "index", "label")
_ELECTRICAL = ("voltage", "current", "density")
_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_UNIT_LIKE = re.compile(
    r"[^\s\d]?[av]\s*(/.*|[c ]?m.*)?|a\.?\s?u\.?|arb.*|norm.*|.*e-?\d+\s*[av]|x?10.*[av]", re.IGNORECASE
)
_LONGEST = 200  # characters of a heading


@dataclass(frozen=True)
class Heading:
    """`quantity` is "" if unknown and "other" if known to be of no use. `odd_unit` is one that we cannot read."""

    text: str
    quantity: str = ""
    unit: Unit | None = None
    second_best: bool = False
    odd_unit: str = ""


def words_of(text: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-zà-ÿ]+|[A-ZÀ-Þ]+(?![a-zà-ÿ])|[^\W\d_]+", text)]


def split_unit(text: str) -> tuple[str, Unit | None]:
    """The name, less anything in brackets, and its unit: in brackets, or after "/", ",", "in", "_" or a space."""
    name = _BRACKETED.sub(" ", text).strip(" :=")
    for inside in reversed(_BRACKETED.findall(text)):
        if unit := parse_unit(inside) or parse_unit(inside.removeprefix("in ")):
            return name, unit
    for cut in re.finditer(r"\s+in\s+|\s*[/,_\s-]\s*", name):
        stem, unit = name[: cut.start()], parse_unit(name[cut.end() :])
        # "Cell_A" is a name; "I_A" and "Cell_mA" end in units.
        if unit and (len(unit.text) > 1 or "/" in cut[0] or _fits(unit, words_of(stem))):
            return stem, unit
    if found := re.fullmatch(r"(.*(?:[Cc]urrent|[Vv]oltage)|[IJUV])([mu][AV](?:cm2)?)", name):
        return found[1], parse_unit(found[2])
    return name, None


def _fits(unit: Unit, words: list[str]) -> bool:
    return any(_QUANTITIES.get(word) == unit.quantity for word in words)


@lru_cache(maxsize=4096)
def read_heading(raw: str) -> Heading:
    text = tidy(raw[:_LONGEST]).lstrip("#%'").strip()
    name, unit = split_unit(text)
    if unit is None and name.lower() not in ("c", "k", "s", "h") and (bare := parse_unit(name)):
        name, unit = "", bare
    words = [
        *words_of(name),
        *(word for inside in _BRACKETED.findall(text) for word in words_of(inside) if word in _SECOND_BEST),
    ]
    words += [name.lower()]  # for upper-case and run-together forms such as "VOC"
    named = {_QUANTITIES[word] for word in words if word in _QUANTITIES}
    if (
        "irradiance" not in named
        and _NEVER.intersection(words)
        and not (unit and unit.quantity == "irradiance" and "ref" in name.lower())
    ):
        return Heading(text, "other")
    second_best = bool(_SECOND_BEST.intersection(words))
    if unit is not None:
        # A sensor's raw signal is in volts or amperes too.
        is_signal = (
            unit.quantity in _ELECTRICAL
            and named & {"irradiance", "temperature"}
            and not named & set(_ELECTRICAL)
        )
        is_signal = is_signal or (
            unit.quantity == "voltage" and {"irradiance", "pyranometer"}.intersection(words)
        )
        if is_signal and name.lower() not in ("t", "g"):
            return Heading(text, "other")
        if (
            unit.quantity == "irradiance"
            and "irradiance" not in named
            and name.lower() not in ("e", "")
            and "ref" not in name.lower()
        ):
            return Heading(text, "other")  # a power density
        return Heading(text, unit.quantity, unit, second_best)
    if name.lower() == "t":  # time or temperature
        return Heading(text, "other")
    quantity = next((quantity for quantity in _NAMES if quantity in named), "")
    if quantity == "id" and not all(
        word in _NAMING_WORDS or _QUANTITIES.get(word) == "id" for word in words_of(name)
    ):
        quantity = ""  # a sample's name, not a column of them
    odd = next(
        (
            inside
            for inside in _BRACKETED.findall(text) + name.split("/", 1)[1:]
            if _UNIT_LIKE.fullmatch(inside.strip())
        ),
        "",
    )
    return Heading(text, quantity, None, second_best, odd)
