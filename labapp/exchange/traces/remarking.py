"""Gives each curve of a file its name, its number and the remarks that concern it."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from labapp.core.curve import Curve
from labapp.exchange.traces.trace import Remarks

log = logging.getLogger("labapp")
_MOST_REMARKS = 12


def remarked(curves: list[Curve], file: str, checksum: int, remarks: Remarks) -> list[Curve]:
    """The curves numbered and named after their `file`, with its `remarks` and their own, which are logged too.

    In each setup's "import", "remarks" are all of them, and "assumed" those that are warnings.
    """
    own = [curve.setup.get("import", {}) for curve in curves]
    log.info(
        "%s: %s", file, " ".join(_first_distinct(chain(remarks.read, *(one.get("read", ()) for one in own))))
    )
    for remark in _first_distinct(chain(remarks.assumed, *(one.get("assumed", ()) for one in own))):
        log.warning("%s: %s", file, remark)
    read, assumed = _first_distinct(remarks.read), _first_distinct(remarks.assumed)
    names_repeat = len({curve.name for curve in curves}) < len(curves)
    finished = []
    for number, (curve, one) in enumerate(zip(curves, own, strict=True), 1):
        own_name = curve.name
        if names_repeat:
            own_name = f"{own_name} #{number}" if own_name else f"#{number}"
        warnings = [*one.get("assumed", ()), *assumed]
        sentences = [*read, *one.get("read", ()), *warnings]
        origin = {"file": file, "checksum": checksum, "remarks": sentences, "assumed": warnings}
        name = f"{file}: {own_name}" if own_name else file
        finished.append(replace(curve, name=name, number=number, setup={**curve.setup, "import": origin}))
    return finished


def _first_distinct(remarks: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(remarks))[:_MOST_REMARKS]
