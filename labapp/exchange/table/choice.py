"""The columns that the user names, and how a message lists those to choose from."""

from collections.abc import Sequence

from labapp.exchange.table.sections import Section
from labapp.exchange.traces.trace import OpenQuestion

_MOST_LISTED = 12  # columns in a message


def listing(section: Section, columns: Sequence[int]) -> str:
    listed = []
    for column in columns[:_MOST_LISTED]:
        text = section.headings[column].text
        listed.append(f"{column + 1} {text!r}" if text else str(column + 1))
    more = " and more" if len(columns) > _MOST_LISTED else ""
    return f"column{'s' if len(columns) != 1 else ''} {', '.join(listed)}{more}"


def question(message: str, missing: Sequence[str], columns: Sequence[int]) -> OpenQuestion:
    """Asks for the `missing` of "voltage" and "current", among these `columns`."""
    return OpenQuestion(
        f"{message} Give {' and '.join(f'--{name}-column' for name in missing)}.",
        tuple(f"{name}_column" for name in missing),
        tuple(str(column + 1) for column in columns),
    )


def chosen_columns(section: Section, choice: str | int | None, quantity: str) -> list[int]:
    """Those that an option names: by number, by heading, or by part of one heading. Commas part several."""
    if choice is None:
        return []
    by_text: dict[str, list[int]] = {}
    for column, heading in section.headings.items():
        by_text.setdefault(heading.text.lower(), []).append(column)
    whole = str(choice).strip().lower()
    chosen: list[int] = []
    for part in [whole] if whole in by_text else [part.strip() for part in whole.split(",")]:
        if part.isdecimal() and len(part) < 10 and int(part) - 1 in section.headings:
            chosen.append(int(part) - 1)
            continue
        texts = (
            [part] if part in by_text else [text for text in by_text if part in text and not part.isdecimal()]
        )
        if len(texts) != 1:
            columns = list(section.headings)
            raise question(f"'{part}' does not name one of {listing(section, columns)}.", [quantity], columns)
        chosen += by_text[texts[0]]
    return list(dict.fromkeys(chosen))
