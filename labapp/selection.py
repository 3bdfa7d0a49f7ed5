"""Chooses among a run's curves."""

import re

from fitting.errors import InputError


def parse_spans(text: str, count: int) -> list[tuple[int, int]]:
    """First and last number of each part of a list such as "1,4,10-20,30-", among `count` curves."""
    spans = []
    for part in text.split(","):
        if not (found := re.fullmatch(r"\s*(\d{1,12})\s*(?:(-)\s*(\d{0,12}))?\s*", part)):
            raise InputError(f"List curves by number, as in 1,4,10-20; not '{text}'.")
        first = int(found[1])
        last = int(found[3] or count) if found[2] else first
        if not 1 <= first <= last <= count:
            raise InputError(f"There is no curve {part.strip()}: the numbers run from 1 to {count}.")
        spans.append((first, last))
    return spans
