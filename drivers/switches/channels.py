"""The names of relays. They go into commands, so none can hold anything but a name."""

import re

_RELAY = re.compile(r"[A-Za-z0-9!_.]{1,16}")
_RANGE = re.compile(r"(?P<first>[0-9]{1,6}) *[:-] *(?P<last>[0-9]{1,6})")
_SEPARATOR = re.compile(r" *[,+] *")
_MOST_RELAYS = 1000


def relays_of(channels: str) -> tuple[str, ...]:
    """The relays that a text such as "101", "101,111" or "1:8" names. Raises `ValueError` for any other text."""
    relays: list[str] = []
    for part in _SEPARATOR.split(channels.strip(" ")):
        span = _RANGE.fullmatch(part)
        if span and 0 <= int(span["last"]) - int(span["first"]) < _MOST_RELAYS:
            numbers = range(int(span["first"]), int(span["last"]) + 1)
            relays += [str(number).zfill(len(span["first"])) for number in numbers]
        elif _RELAY.fullmatch(part):
            relays.append(part)
        else:
            raise ValueError(
                f"{channels[:40]!r} does not name relays: write one such as 101, several such as 101,111, "
                "or a rising range such as 101:112"
            )
    return tuple(dict.fromkeys(relays))
