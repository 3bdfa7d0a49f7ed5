"""What a header calls the curves that stand side by side under it."""

from labapp.exchange.table.groups import plain_name
from labapp.exchange.table.headings import Heading, without_quantity
from labapp.exchange.table.pairing import Pair
from labapp.exchange.table.sections import Section


def pair_names(section: Section, pairs: list[Pair]) -> list[str]:
    """What tells them apart, of the titles above them and their headings. It may be nothing."""
    headings = section.headings
    if len(pairs) == 1:
        current, voltage = headings[pairs[0].current], headings[pairs[0].voltage]
        is_headed = voltage.quantity == "voltage" or voltage.text == current.text
        return [
            plain_name(current.text) if is_headed and not current.quantity and len(current.text) > 2 else ""
        ]
    parts = [_titles(section, pairs)]
    for columns in ([pair.current for pair in pairs], [pair.voltage for pair in pairs]):
        if len(set(zip(*parts, strict=True))) < len(pairs):
            before, after = zip(*(_around_the_unit(headings[column]) for column in columns), strict=True)
            parts += [list(before), list(after)]
    far = [
        section.header.far_titles.get(pair.current) or section.header.far_titles.get(pair.voltage, "")
        for pair in pairs
    ]
    if len(set(zip(*parts, strict=True))) == 1 and all(far) and len(set(far)) == len(pairs):
        parts.append(far)
    telling: list[list[str]] = []
    for part in parts:
        if len(set(zip(*telling, part, strict=True))) > max(len(set(zip(*telling, strict=True))), 1):
            telling.append(part)
    return [plain_name(" ".join(own)) for own in zip(*telling, strict=True)] or [""] * len(pairs)


def _titles(section: Section, pairs: list[Pair]) -> list[str]:
    """A title may span its columns, from the first of them."""
    titles = section.header.titles
    spanning, latest = {}, ""
    for column in range(max(section.headings) + 1):
        latest = titles.get(column, latest)
        spanning[column] = latest
    return [titles.get(pair.current) or titles.get(pair.voltage) or spanning[pair.current] for pair in pairs]


def _around_the_unit(heading: Heading) -> tuple[str, str]:
    if not heading.unit or len(heading.text) == 1:
        return without_quantity(heading.text), ""
    text, unit = heading.text, heading.unit.text
    bracketed = max(text.rfind(f"({unit})"), text.rfind(f"[{unit}]"))
    start = bracketed + 1 if bracketed >= 0 else text.rfind(unit)
    if start < 0:
        return text, ""
    return without_quantity(text[:start].rstrip(" ([/_,")), text[start + len(unit) :].strip(" )]_,:-")
