"""When each trace was measured, from dates and times as programs write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from labapp.exchange.traces.draft import Draft
from labapp.exchange.traces.statements import Stated

_MONTHS = "jan feb mar|mär apr may|mai jun jul aug sep oct|okt nov dec|dez".split()  # noqa: SIM905
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?<!\d)(?P<year>\d{4})(?P<mark>[-/._])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?<!\d)(?P<year>(19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?<![\d:])(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        rf"(?<![\d:])(?P<first>\d\d?)(?P<mark>[-/])(?P<second>\d\d?)(?P=mark){_YEAR}",
        rf"(?<![\d:])(?P<day>\d\d?)[-. ]*{_MONTH}[-, ]*{_YEAR}",
        rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
_C_TIME = re.compile(r"([a-z]{3} +\d\d?) (\d\d:.*) (\d{4})$", re.IGNORECASE)  # "Jan 2 12:00:00 2030"
_CLOCK = re.compile(r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?", re.IGNORECASE)
_CLOCK_AFTER_DATE = re.compile(r"^[T_ -]*(\d\d)[-_.h]?(\d\d)(?:[-_.m]?(\d\d))?(?!\d)()")
_OFFSET = re.compile(r"\W*?(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?(?!\d)")
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "JST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_UNIX_SECONDS = (6e8, 3e9)  # 1989 to 2065
_LABVIEW_ORIGIN = 2_082_844_800  # s from 1904 to 1970
_SPREADSHEET_ORIGIN, _MATLAB_ORIGIN = 25_569, 719_529  # the day on which 1970 starts
_DAYS = (0, 50_000)  # since 1970


@dataclass(frozen=True)
class _Written:
    """`month` and `day` are in the order written, if `is_either_way`."""

    text: str
    year: int
    month: int
    day: int
    seconds: float | None
    zone: tzinfo | None
    is_either_way: bool = False


def starts_of(drafts: Sequence[Draft]) -> list[float | None]:
    """When each was measured [s since 1970, UTC]. Whether the day or the month comes first is decided by them all."""
    written = [_written(draft) for draft in drafts]
    unclear = [one for one in written if one and one.is_either_way]
    is_day_first, is_month_first = (
        any(one.month > 12 for one in unclear),
        any(one.day > 12 for one in unclear),
    )
    starts: list[float | None] = []
    for draft, one in zip(drafts, written, strict=True):
        if one is None:
            starts.append(_counted(draft))
        elif one.is_either_way and is_day_first == is_month_first and one.day != one.month:
            draft.remarks.assumed.append(
                f"Dates such as '{unclear[0].text}' could have the day or the month first, so they are not used."
            )
            starts.append(None)
        else:
            month, day = (one.day, one.month) if one.is_either_way and is_day_first else (one.month, one.day)
            starts.append(_timestamp(draft, (one.year, month, day), one.seconds or 0.0, one.zone))
    return starts


def _timestamp(draft: Draft, date: tuple[int, int, int], seconds: float, zone: tzinfo | None) -> float | None:
    try:
        start = (datetime(*date, tzinfo=zone) + timedelta(seconds=seconds)).timestamp()
    except (ValueError, OverflowError, OSError):
        return None
    if start <= 0:  # as a clock that was never set gives
        return None
    if zone is None:
        draft.remarks.read.append("Its date names no time zone that is known, so this computer's is taken.")
    return start


def _written(draft: Draft) -> _Written | None:
    """The first date among its texts, with the time of day that stands beside it or else on its own."""
    lone_clock = None
    dated = None
    for meaning, text in draft.said.times:
        text = _C_TIME.sub(r"\1 \3 \2", text)
        default_zone = UTC if meaning.is_utc else None
        date = next((found for pattern in _DATES if (found := pattern.search(text))), None)
        if date is None:
            lone_clock = lone_clock or _clock(text, default_zone)
        elif dated is None:
            dated = (
                date,
                _clock(f"{text[date.end() :]} {text[: date.start()]}", default_zone, is_after_date=True),
            )
    if dated is None:
        return _from_serial(draft, lone_clock)
    date, clock = dated
    seconds, zone = clock or lone_clock or (None, None)
    parts = date.groupdict()
    year = int(parts["year"])
    if year < 100:
        year += 2000 if year < 70 else 1900
    if "first" in parts:
        return _Written(
            date[0], year, int(parts["first"]), int(parts["second"]), seconds, zone, is_either_way=True
        )
    if "name" in parts:
        month = next(number for number, names in enumerate(_MONTHS, 1) if parts["name"].lower() in names)
    else:
        month = int(parts["month"])
    return _Written(date[0], year, month, int(parts["day"]), seconds, zone)


def _clock(text: str, zone: tzinfo | None, is_after_date: bool = False) -> tuple[float, tzinfo | None] | None:
    """The seconds since midnight, and the time zone that the text names, or else `zone`."""
    found = _CLOCK_AFTER_DATE.search(text) if is_after_date and not re.match(r"\D*\d\d?:", text) else None
    found = found or _CLOCK.search(text)
    if not found:
        return None
    hours, minutes, seconds = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    if found[4]:
        hours = hours % 12 + (12 if found[4].lower() == "p" else 0)
    if hours > 24 or minutes > 59:
        return None
    rest = text[found.end() :].strip()
    if (offset := _OFFSET.match(rest)) and int(offset[2]) <= 14:
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        zone = timezone(size if offset[1] == "+" else -size)
    elif (name := re.match(r"\W*([A-Z]+)\b", rest)) and name[1] in _ZONES:
        zone = timezone(timedelta(hours=_ZONES[name[1]]))
    return 3600 * hours + 60 * minutes + seconds, zone


def _numbers(draft: Draft) -> list[tuple[Stated, float]]:
    """Each time that is a number, with its first value."""
    stated = draft.said.numbers.get("time", ())
    return [(one, float(one.value if isinstance(one.value, float) else one.value[0])) for one in stated]


def _from_serial(draft: Draft, clock: tuple[float, tzinfo | None] | None) -> _Written | None:
    """From a count of days, as a spreadsheet or MATLAB has it, or from a number such as 20300102."""
    numbers = [(stated, value) for stated, value in _numbers(draft) if not stated.unit]
    for stated, value in numbers:
        is_date = bool(re.search("dat|stamp|fecha", stated.meaning.name.lower()))  # and no count of seconds
        seconds, zone = clock or (None, UTC if stated.meaning.is_utc else None)
        if is_date and value % 1 == 0 and (found := _DATES[1].match(f"{value:.0f}")):
            rest = f"{value:.0f}"[found.end() :]
            if len(rest) in (0, 6):
                seconds, zone = _clock(rest, zone, is_after_date=True) or (seconds, zone)
                return _Written("", int(found["year"]), int(found["month"]), int(found["day"]), seconds, zone)
        for origin in (_MATLAB_ORIGIN, _SPREADSHEET_ORIGIN) if is_date else (_MATLAB_ORIGIN,):
            if _DAYS[0] < value - origin < _DAYS[1]:
                day = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days=(value - origin) // 1)
                fraction = value % 1 or next((part for _, part in numbers if 0 < part < 1), 0.0)
                seconds = round(fraction * 86400, 3) if fraction else seconds
                return _Written("", day.year, day.month, day.day, seconds, zone)
    return None


def _counted(draft: Draft) -> float | None:
    """From seconds or their thousandths since 1970, or seconds since 1904 as LabVIEW counts."""
    for stated, value in _numbers(draft):
        for scale in (stated.unit.scale,) if stated.unit else (1.0, 1e-3, 1e-6, 1e-9):
            if _UNIX_SECONDS[0] < value * scale < _UNIX_SECONDS[1]:
                return value * scale
        if _UNIX_SECONDS[1] <= value < _UNIX_SECONDS[1] + _LABVIEW_ORIGIN / 2:
            return value - _LABVIEW_ORIGIN
    return None
