"""Tells from a column's heading what it holds."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from labapp.exchange.traces.units import Unit, fraction_of_unit, multiplier_in, parse_unit, tidy, unit_ending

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
    "id": "curve sweep scan cycle id pixel sample cell device substrate group batch direction name kurve probe",
}
_QUANTITIES = {word: quantity for quantity, words in reversed(_NAMES.items()) for word in words.split()}
_NEVER = frozenset(
    "voc isc jsc vmp imp jmp vmpp impp jmpp mpp uoc oc sc circuit monitor ref reference referenz photodiode aux "  # noqa: SIM905
    "compliance limit range std stdev error uncertainty p power pmp pmax leistung ambient amb air unit units "
    "step start stop max min coefficient resistance conductance capacitance di dv dj watts".split()
)
# Of those, the ones that are also found in samples' names, or loosely used for a sweep's current.
_PERHAPS = frozenset("p sc isc jsc ref reference referenz air amb ambient step max min".split())  # noqa: SIM905
_OF_A_SAMPLE = frozenset({"ref", "reference", "referenz", "air", "ambient"})
_OF_A_MONITOR = re.compile(r"\bi?(mon|pd|diode|sensor|lamp|led)\b")
_RUN_TOGETHER = re.compile(
    r"([vuij])(light|dark|illum\w*|lit|hell|dunkel|photo|ph|fwd|fw|for|forward|rev|rv|reverse|bwd|bw|backward|up|down|"
    r"meas|measured|sense|ist|cell|mod|module|dut|raw|data|exp|set|soll|ctrl|app|appl|applied|src|source|fit|corr|ref)"
)
_SECOND_BEST = frozenset(
    "set vset setpoint source sourced target applied soll average avg mean fit fitted model calc calculated "  # noqa: SIM905
    "corrected corr stc abs log ctrl programmed commanded requested nominal demand dac src predicted prediction "
    "predictions expected simulated translated smoothed consigne sollwert mittelwert".split()
)
_NAMING_WORDS = ("no", "nr", "number", "index", "label")
ELECTRICAL = ("voltage", "current", "density")
_BASE_UNITS = {"voltage": "V", "current": "A", "density": "A/cm2"}
_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_UNIT_LIKE = re.compile(
    r"[^\s\d]?[av]\s*(/.*|[c ]?m.*)?|a\.?\s?u\.?|arb.*|norm.*|.*e-?\d+\s*[av]|x?10.*[av]", re.IGNORECASE
)
_CORNER = re.compile(r"([^/\\]+[)\]])\s*[/\\]\s*[^\W\d_]{3,}.*")  # "U [V]/Time [h]" heads a column and a row
_LONGEST = 200  # characters of a heading


@dataclass(frozen=True)
class Heading:
    """`quantity` is "" if unknown and "other" if known to be of no use. `odd_unit` is one that we cannot read.

    `perhaps` is "current" or "density" where the words speak against that but may be a sample's name, such as "Ref".
    """

    text: str
    quantity: str = ""
    unit: Unit | None = None
    second_best: bool = False
    odd_unit: str = ""
    perhaps: str = ""

    @property
    def may_name_a_monitor(self) -> bool:
        return bool(_OF_A_MONITOR.search(" ".join(words_of(self.text))))

    @property
    def may_name_a_sample(self) -> bool:
        return bool(self.perhaps) and not _OF_A_SAMPLE.isdisjoint(words_of(self.text))


def is_second_best(text: str) -> bool:
    """Whether it calls a value set, averaged or predicted rather than measured."""
    return not _SECOND_BEST.isdisjoint(words_of(text))


def without_quantity(text: str) -> str:
    """The "light" of "Jlight"; else the text itself."""
    return text[1:] if _RUN_TOGETHER.fullmatch(text.lower()) else text


def words_of(text: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-zà-ÿ]+|[A-ZÀ-Þ]+(?![a-zà-ÿ])|[^\W\d_]+", text)]


def split_unit(text: str) -> tuple[str, Unit | None]:
    """The name, less anything in brackets, and its unit: in brackets, or after "/", ",", "in", "_" or a space."""
    name = _BRACKETED.sub(" ", text).strip(" :=")
    for inside in reversed(_BRACKETED.findall(text)):
        if unit := parse_unit(inside) or parse_unit(inside.removeprefix("in ")):
            return name, unit
    for cut in re.finditer(r"\s+in\s+|\s*[/,_\s-]\s*", name):
        stem = name[: cut.start()]
        unit = unit_ending(stem, name[cut.end() :])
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
    if corner := _CORNER.fullmatch(text):
        return replace(read_heading(corner[1]), text=text)
    for part in [*_BRACKETED.findall(text), *text.split("/", 1)[1:]]:
        unit = fraction_of_unit(part)
        if unit and unit.quantity in ELECTRICAL and not split_unit(text.replace(part, ""))[1]:
            plain = _read_plain(text.replace(part, _BASE_UNITS[unit.quantity]))
            heading = replace(plain, text=text, unit=unit if plain.unit else None)
            return _doubting_multiplier(heading, text.replace(part, ""))
    return _doubting_multiplier(_read_plain(text), text)


def _doubting_multiplier(heading: Heading, text: str) -> Heading:
    """With a multiplier in the `text`, the unit of a voltage or a current is open."""
    multiplier = multiplier_in(text)
    if not multiplier:
        return heading
    plain = _read_plain(text.replace(multiplier, " ").strip())
    if plain.quantity not in ELECTRICAL:
        return heading
    odd_unit = f"{plain.unit.text if plain.unit else ''} {multiplier}".strip()
    return replace(plain, text=heading.text, unit=None, odd_unit=odd_unit)


def _read_plain(text: str) -> Heading:
    name, unit = split_unit(text)
    if unit is None and name.lower() not in ("c", "k", "s", "h"):
        unit = parse_unit(name)
        if unit:  # the heading is nothing but a unit
            name = ""
    bracketed = _BRACKETED.findall(text)
    words = [*words_of(name), name.lower()]  # the whole too, for run-together forms such as "VOC"
    words += [part for word in words if (found := _RUN_TOGETHER.fullmatch(word)) for part in found.groups()]
    for inside in bracketed:
        words += [word for word in words_of(inside) if word in _SECOND_BEST]
    named = {_QUANTITIES[word] for word in words if word in _QUANTITIES}
    is_reference_cell = unit is not None and unit.quantity == "irradiance" and "ref" in name.lower()
    against = _NEVER.intersection(words)
    if (unit and unit.quantity in ELECTRICAL) or _has_p_in_a_name(name):
        against -= {"p"}  # a pixel or a polymer
    if against and "irradiance" not in named and not is_reference_cell:
        return _doubted(text, unit, words) if against <= _PERHAPS else Heading(text, "other")
    second_best = bool(_SECOND_BEST.intersection(words))
    if unit and unit.quantity not in ELECTRICAL and name[-1:].isdigit() and not (named or bracketed):
        return Heading(text)  # a curve that is named for its conditions, such as "0.5 sun"
    if unit is not None:
        if _is_sensor_signal(name, unit, words, named):
            return Heading(text, "other")
        names_irradiance = "irradiance" in named or name.lower() in ("e", "") or is_reference_cell
        if unit.quantity == "irradiance" and not names_irradiance:
            return Heading(text, "other")  # a power density
        return Heading(text, unit.quantity, unit, second_best)
    if name.lower() == "t":  # time or temperature
        return Heading(text, "other")
    quantity = next((quantity for quantity in _NAMES if quantity in named), "")
    if quantity == "id" and not all(map(_is_naming_word, words_of(name))):
        quantity = ""  # a sample's name, not a column of them
    after_slash = name.split("/", 1)[1:]
    odd_units = [part for part in bracketed + after_slash if _UNIT_LIKE.fullmatch(part.strip())]
    return Heading(text, quantity, None, second_best, odd_units[0] if odd_units else "")


def _has_p_in_a_name(name: str) -> bool:
    """As in "P3HT" or "S1_p2_rev", and not in "P", "P2" or "P_out"."""
    return bool(re.search(r"p\d+[^\W\d]|[\W_]p\d", name, re.IGNORECASE))


def _doubted(text: str, unit: Unit | None, words: list[str]) -> Heading:
    if unit:
        return Heading(text, "other", unit, perhaps=unit.quantity if unit.quantity in ELECTRICAL[1:] else "")
    return Heading(text, "other", perhaps="density" if "j" in words or "jsc" in words else "current")


def _is_sensor_signal(name: str, unit: Unit, words: list[str], named: set[str]) -> bool:
    """A sensor's raw signal is in volts or amperes too. `named` are the quantities that the `words` name."""
    if name.lower() in ("t", "g"):
        return False
    if unit.quantity == "voltage" and ("irradiance" in words or "pyranometer" in words):
        return True
    names_condition = "irradiance" in named or "temperature" in named
    return unit.quantity in ELECTRICAL and names_condition and named.isdisjoint(ELECTRICAL)


def _is_naming_word(word: str) -> bool:
    return word in _NAMING_WORDS or _QUANTITIES.get(word) == "id"
