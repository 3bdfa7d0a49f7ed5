"""Times as people write them in a plan: "5 min" for a length of time, "18:30" for a moment."""

import datetime
import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from fitting.errors import InputError

_SECONDS_PER_UNIT = {
    "ms": 0.001,
    "s": 1,
    "sec": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
    "d": 86_400,
    "day": 86_400,
    "week": 604_800,
}


def _as_seconds(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if not isinstance(value, str):
        return value
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", value.lower())
    if found:
        number, unit = found.groups()
        if unit not in _SECONDS_PER_UNIT:
            unit = unit.removesuffix("s")  # a plural
        if unit in _SECONDS_PER_UNIT:
            return float(number) * _SECONDS_PER_UNIT[unit]
    raise ValueError(
        f'a time is a number of seconds, or text such as "30 s", "5 min", "1.5 h" or "7 d", not {value!r}'
    )


def seconds_of(length: float | str) -> float:
    """A length of time [s], from a number or from text such as "5 min". Raises `InputError` for other text."""
    try:
        return float(_as_seconds(length))
    except ValueError as error:
        raise InputError(f"{str(error)[0].upper()}{str(error)[1:]}.") from None


def _as_moment(value: Any) -> datetime.datetime | datetime.time | None:
    if value is None or isinstance(value, datetime.datetime | datetime.time):
        return value
    text = str(value).strip()
    time_of_day = re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", text)
    try:
        if time_of_day:
            hour, minute, second = time_of_day.groups(default="0")
            return datetime.time(int(hour), int(minute), int(second))
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f'give a time of day such as "18:30", or a date and time such as "2030-06-21 18:30", not {value!r}'
        ) from None


DurationLike = float | str | datetime.timedelta
"""What a caller may give for a length of time: seconds, or text such as "5 min"."""

Seconds = Annotated[float, BeforeValidator(_as_seconds), Field(ge=0)]
"""A setting that is given as a `DurationLike`, and kept in seconds."""

Moment = Annotated[Any, BeforeValidator(_as_moment)]
"""A setting that is a time of day, a date and time, or None."""
