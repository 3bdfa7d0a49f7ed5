"""What a label means, such as "Size [cm2]", "j_sc" or "Temperature Thermocouple 1 (Deg C)"."""

import re
from dataclasses import dataclass
from functools import lru_cache

from labapp.exchange.traces.units import Unit, known_unit, multiplier_in, parse_unit, tidy, unit_ending

_LONGEST = 200  # characters of a label
_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORD = re.compile(r"[A-Z]?[a-zß-ÿ]+|[A-ZÀ-Þ]+(?![a-zß-ÿ])|[^\W\d_]+")
_PATH = re.compile(r"(?<=\w\w)[/.](?=[^\W\d_])")
_ID = r"( ?(name|id|no|nr|number|label|serial( number)?))?$"
_MPP = r" ?(m ?p ?p?|max|m)\b"
_RESULT_OF = r"^((measured|meas|cell|module|fwd|rev|forward|reverse|light) )?"
_ONLY_RESULT = r"( (meas|measured|fwd|for|rev|fw|rv|forward|reverse|light|pct|percent))?$"

_NOT_OF_THE_CURVE = re.compile(
    r"coef|koeff|factor|corr|\b(err|error|std|stdev|uncertainty|tolerance|limit|range|delta|deviation|change|units?)\b"
)
_NOT_OF_THE_DEVICE = {
    "area": re.compile(r"\bref|monitor|specific|diode|sensor|detector|\b(step|file|font|buffer)\b"),
    "irradiance": re.compile(
        r"monitor|\b(end|rear|back|ghi|dni|dhi|horizontal|diffuse|direct|stc|min|max|spectral|threshold|temp\w*)\b"
    ),
    "temperature": re.compile(
        r"amb|umgebung|\bref|monitor|anneal|pyrano|colou?r|irradi|luft|raum|au(ß|ss)en|ext[eé]rie?[ou]r|"
        r"\b(aire?|aria|end|room|outdoor|outside|dew|noct|nmot|stc|min|max|lamp|led|box|cpu|internal|heatsink|dry|wet)\b"
    ),
}
# As one number these may be a wish or a standard, and not what was. A column of them is at least a record.
_NOT_MEASURED = re.compile(r"\b(set|setpoint|target|soll\w*|nominal|ref|reference)\b(?! cell)")
_COOLANT = re.compile(r"water|wasser|coolant|chiller|\b(bath|eau|agua)\b")
_QUALIFIER = re.compile(r"[^\W\d_]+(?:[ _-][^\W\d_]+){0,2}:?")
_SQUARE_INCHES = re.compile(r"(in|inch|inches)\^?2|sq(uare|\.)? ?(in\.?|inch|inches)")
_CM2_PER_SQUARE_INCH = 2.54**2


@dataclass(frozen=True)
class _Term:
    """`pattern` is searched in a label's words, in lower case with single spaces and without digits."""

    key: str
    pattern: str
    quantities: tuple[str, ...] = ()
    needs_unit: bool = False
    only_as_column: bool = False


_AREA, _LIGHT, _HEAT = ("area",), ("irradiance",), ("temperature",)
_CURRENTS, _POWERS = ("current", "density"), ("other", "irradiance")
_AREA_WORD = r"(area|área|fläche|flaeche|surface|superficie)\b"
_TEMPERATURE_WORD = r"(\btemp(|[eé]rat\w*)\b|temperatur)"
# The first term that fits gives the meaning. Of two statements with one key, the earlier term is preferred.
_TERMS = (
    _Term(
        "isc", rf"{_RESULT_OF}(i ?(sc|cc|k)|short circuit current|kurzschlussstrom){_ONLY_RESULT}", _CURRENTS
    ),
    _Term("jsc", rf"{_RESULT_OF}(j ?(sc|cc)|short circuit current density){_ONLY_RESULT}", _CURRENTS),
    _Term(
        "voc",
        rf"{_RESULT_OF}([vu] ?(oc|co)|open circuit voltage|leerlaufspannung){_ONLY_RESULT}",
        ("voltage",),
    ),
    _Term("pmp", rf"{_RESULT_OF}(p{_MPP}|(max|maximum|peak) power( density)?){_ONLY_RESULT}", _POWERS),
    _Term("imp", rf"{_RESULT_OF}i ?mp ?p?{_ONLY_RESULT}", _CURRENTS),
    _Term("jmp", rf"{_RESULT_OF}j ?mp ?p?{_ONLY_RESULT}", _CURRENTS),
    _Term("vmp", rf"{_RESULT_OF}[vu] ?mp ?p?{_ONLY_RESULT}", ("voltage",)),
    _Term("ff", rf"{_RESULT_OF}(ff|fill ?factor|füllfaktor){_ONLY_RESULT}", ("other",)),
    _Term("efficiency", rf"{_RESULT_OF}(eff|efficiency|pce|eta|η|wirkungsgrad){_ONLY_RESULT}", ("other",)),
    *(
        _Term("area", rf"{kind}.*{_AREA_WORD}|{_AREA_WORD}.*{kind}", _AREA)
        for kind in ("illuminated", "aperture", "exposed", "mask", "active")
    ),
    _Term("area", r"\b(aperture|mask)\b", _AREA, needs_unit=True),
    _Term("area", rf"^(?!.*(total|substrate)).*{_AREA_WORD}", _AREA),
    _Term("area", r"^((cell|pixel|device) ?)?size$", _AREA, needs_unit=True),
    _Term("area", _AREA_WORD, _AREA),
    _Term("area", r"^a( cell)?$|^(sample|module) size$", _AREA, needs_unit=True),
    _Term(
        "temperature",
        rf"(cell|zell|device|sample|junction).*{_TEMPERATURE_WORD}|^(t|temp\w*) ?(cell|c|j)$",
        _HEAT,
    ),
    _Term(
        "temperature",
        rf"{_TEMPERATURE_WORD}|^t ?(mod\w*|m|pv|bom|back|panel|sample|dut)$|thermocouple",
        _HEAT,
    ),
    _Term("temperature", r"^t$|^(rtd|pt)$", _HEAT, needs_unit=True),
    _Term(
        "irradiance",
        r"\b(g ?)?poa\b|plane of array|^(g ?(eff|t|ti|i|mod)|ee|e ?eff|[ge] pyr)$|effective irr",
        _LIGHT,
    ),
    _Term(
        "irradiance",
        r"^(?!.*model).*(\birr(ad\w*)?\b|irradian|intensit(y|ät)|insolation|strahlung|éclairement|pyranometer)|"
        r"illumination( level)?$|^((number|no) of )?suns?( level)?$",
        _LIGHT,
    ),
    _Term(
        "irradiance",
        r"^([ge]|p ?in|light|ref(erence)? ?cell|(solar )?radiation)$|(light|lamp|incident|input|illumination) power",
        _LIGHT,
        needs_unit=True,
    ),
    _Term("irradiance", r"irradian", _LIGHT),
    _Term("power", r"^((cell|output|measured) )?(p|power|leistung|puissance)( ?dens\w*)?$", _POWERS),
    _Term("current", r"(^| )j$|current density$", _CURRENTS, only_as_column=True),
    _Term("scan_rate", r"(scan|sweep) ?(rate|speed)", ("scan_rate",)),
    _Term("direction", r"^((scan|sweep) ?)?(direction|dir|richtung)$|^(scan|sweep)( (type|mode))?$"),
    _Term(
        "light",
        r"^(light|lamp|(cell )?illuminated|light ?(on|dark)|dark light|(curve|measurement)( type)?|type|mode)$",
    ),
    _Term("dark", r"^(is )?dark$"),
    _Term(
        "time", r"^(measurement (date|time)( and time| time)?|date( and)? time( of)? measurement)$", ("time",)
    ),
    _Term(
        "time",
        r"^((measurement|measured|meas|test|start|scan|sweep|curve|iv|acquisition|local|utc|unix|mess) ?)?"
        r"(date ?(and )?time|time ?stamp|date|time|datum( uhrzeit)?|uhrzeit|zeit|fecha|hora|heure|epoch|datenum)"
        r"( (utc|local|start|of measurement))?$|^(measured|started)( (at|on))?$",
        ("time",),
    ),
    _Term("time", r"^t$", ("time",), needs_unit=True),
    _Term("time", r"\b(time|zeit)\b", ("time",), only_as_column=True),
    _Term("pixel", rf"^(pixel|px){_ID}"),
    _Term("sample", rf"^(sample|probe|specimen|échantillon|muestra){_ID}"),
    _Term("device", rf"^(device|cell|dut|zelle){_ID}"),
    _Term("module", r"^(module?|panel)( ?(name|id|label|serial( number)?))?$|^serial( (no|number))?$"),
    _Term("module", rf"^(module?|panel){_ID}"),
    _Term("substrate", rf"^substrate{_ID}"),
    _Term("group", rf"^(group|batch){_ID}"),
    _Term("operator", rf"^(operator|user|bediener){_ID}"),
)
_PATTERNS = [re.compile(term.pattern) for term in _TERMS]


@dataclass(frozen=True)
class Meaning:
    """What a label stands for.

    Attributes
    ----------
    key
        A condition: "area", "irradiance", "temperature", "scan_rate", "time". A result: "isc", "jsc", "voc", "pmp",
        "imp", "jmp", "vmp", "ff", "efficiency". A text: "sample", "device", "pixel", "module", "substrate", "group",
        "operator", "direction", "light", "dark". Or a column beside the points: "power", "current".
    name
        The label without its unit.
    unit
        The label's own.
    quantities
        Those of the units that its value can have; none for a text.
    rank
        Of several statements with one key, the lowest is to be used.
    needs_unit
        Whether the label is too vague to mean this without a unit, which may follow the value.
    has_odd_unit
        Whether brackets hold something that is no known unit.
    only_as_column
        Whether it means this only with a number for each point.
    is_utc
        Whether the label of a time says that it is in UTC.
    """

    key: str
    name: str
    unit: Unit | None = None
    quantities: tuple[str, ...] = ()
    rank: int = 0
    needs_unit: bool = False
    has_odd_unit: bool = False
    only_as_column: bool = False
    is_utc: bool = False

    @property
    def is_of_coolant(self) -> bool:
        """Whether it is the temperature of what cools the device, which counts only where there is no other."""
        return self.key == "temperature" and bool(_COOLANT.search(self.name.lower()))


@lru_cache(maxsize=16384)
def meaning_of(label: str) -> Meaning | None:
    """None for a label that says nothing of use. Of a path such as "setup/area", the last part counts."""
    text = tidy(label[:_LONGEST]).strip("#%*;.:=' ")
    name, unit, has_odd_unit = _name_and_unit(text)
    words = " ".join(_WORD.findall(name)).lower()
    last_words = " ".join(_WORD.findall(_PATH.split(name)[-1])).lower()
    for rank, (term, pattern) in enumerate(zip(_TERMS, _PATTERNS, strict=True)):
        if (unit and unit.quantity not in term.quantities) or not (
            pattern.search(words) or pattern.search(last_words)
        ):
            continue
        if term.key in _NOT_OF_THE_DEVICE and _is_of_something_else(term.key, words):
            return None
        only_as_column = term.key in ("irradiance", "temperature") and bool(_NOT_MEASURED.search(words))
        only_as_column |= term.only_as_column
        is_utc = bool(re.search(r"(utc|gmt)(?! ?[-+])", text, re.IGNORECASE))
        rank += len(_TERMS) if only_as_column else 0
        return Meaning(
            term.key, name, unit, term.quantities, rank, term.needs_unit, has_odd_unit, only_as_column, is_utc
        )
    return _by_unit_alone(name, words, unit) if unit else None


def qualified(label: str, before: str) -> str:
    """The label of a condition with the words `before` it, such as "Ambient", where they change its meaning."""
    meaning = meaning_of(label)
    if not meaning or meaning.key not in _NOT_OF_THE_DEVICE or not _QUALIFIER.fullmatch(before):
        return label
    words = " ".join(_WORD.findall(before)).lower()
    if meaning.key == "area" and words in ("ref", "reference"):  # as often a sample's name
        return label
    whole = f"{before.rstrip(':')} {label}"
    other = meaning_of(whole)
    if _is_of_something_else(meaning.key, words) or (meaning.key != "area" and _NOT_MEASURED.search(words)):
        return whole
    is_temperature = other is not None and other.key == meaning.key == "temperature"
    return whole if other and is_temperature and (other.is_of_coolant or other.rank < meaning.rank) else label


def _is_of_something_else(key: str, words: str) -> bool:
    others = _NOT_OF_THE_DEVICE.get(key)
    return bool(_NOT_OF_THE_CURVE.search(words) or (others and others.search(words)))


def _by_unit_alone(name: str, words: str, unit: Unit) -> Meaning | None:
    """A column such as "Sensor 2 (°C)"."""
    key = "current" if unit.quantity == "density" else unit.quantity
    is_known = {
        "temperature": True,
        "time": True,
        "irradiance": not words or "ref" in words,
        "current": bool(re.fullmatch(r"[ij]|current( density)?", words)),
    }
    if not is_known.get(key) or _is_of_something_else(key, words):
        return None
    return Meaning(key, name, unit, (unit.quantity,), 2 * len(_TERMS), only_as_column=True)


def _customary_unit(name: str, text: str) -> Unit | None:
    """Only after its quantity: elsewhere "F" is farads or forward, and "in2" an input."""
    if text == "F" and re.search(r"temp|^t ?(cell|mod\w*)?$", name, re.IGNORECASE):
        return known_unit("°F")
    if _SQUARE_INCHES.fullmatch(text.lower()) and re.search(rf"{_AREA_WORD}|size|aperture", name.lower()):
        return Unit("area", _CM2_PER_SQUARE_INCH, text="in2")
    return None


def _name_and_unit(text: str) -> tuple[str, Unit | None, bool]:
    """And whether brackets hold an unknown unit. A lone letter after a name, as in "Cell A", is no unit."""
    name = _BRACKETED.sub(" ", text).strip(" :=")
    brackets = [inside.strip().removeprefix("in ") for inside in _BRACKETED.findall(text)]
    if multiplier := multiplier_in(text):
        return name.replace(multiplier, "").strip(), None, True
    for inside in reversed(brackets):
        if unit := parse_unit(inside) or _customary_unit(name, inside):
            return name, unit, False
    for cut in re.finditer(r"\s+in\s+|\s*[/,_\s-]\s*", name):
        stem, rest = name[: cut.start()], name[cut.end() :]
        unit = (
            unit_ending(stem, rest)
            or unit_ending(stem, rest.replace("_", "/"))
            or _customary_unit(stem, rest)
        )
        if unit and (
            len(rest) > 1 or re.search(r"(sc|oc|mpp?|max|temp\w*|time|power|\bt\w*)$", stem, re.IGNORECASE)
        ):
            return stem, unit, False
    if len(name) > 1 and "sun" not in name.lower() and (unit := parse_unit(name)) and not name.isalpha():
        return "", unit, False
    return name, None, any(not re.fullmatch(r"[\d\s-]*|UTC.*|GMT.*", inside) for inside in brackets)
