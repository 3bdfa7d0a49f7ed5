"""Which of a table's blocks of points, one under another, a fact applies to."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitting.curvefit.points import generator_signs, valid_readings
from fitting.curvefit.splitting import split_sweeps
from labapp.exchange.table.binding import CONDITIONS, Binder
from labapp.exchange.table.facts import Fact
from labapp.exchange.table.grid import Grid
from labapp.exchange.table.header import RESULTS
from labapp.exchange.table.slots import Slot
from labapp.exchange.traces.trace import Remarks

_LASTING = (*CONDITIONS, "scan_rate", "sample", "module", "substrate", "group", "operator")


@dataclass
class Block:
    """Points with no statement between them. `rows` include those of their header."""

    rows: range
    slots: list[Slot]


def hand_out(grid: Grid, facts: Sequence[Fact], blocks: Sequence[Block], remarks: Remarks) -> list[Slot]:
    """All the slots, each with the facts that are of it.

    What stands only above or below all blocks is of all. What recurs is of the block under it, unless it also
    follows the last block and does not precede the first.
    """
    starts = [block.rows.start for block in blocks]
    own: list[list[Fact]] = [[] for _ in blocks]
    gaps: dict[str, dict[int, list[Fact]]] = {}
    for fact in facts:
        gap = bisect_right(starts, fact.row)
        if len(blocks) == 1 or (gap and fact.row in blocks[gap - 1].rows):
            own[max(gap - 1, 0)].append(fact)
        else:
            gaps.setdefault(fact.meaning.key, {}).setdefault(gap, []).append(fact)
    common: list[Fact] = []
    for key, stated in gaps.items():
        if stated.keys() <= {0, len(blocks)}:
            common += [fact for found in stated.values() for fact in found]
            continue
        follows = len(blocks) in stated and 0 not in stated
        latest: list[Fact] = []
        for place in range(len(blocks)):
            found = stated.get(place + follows, [])
            if not found and latest and key in _LASTING and not follows:
                found = latest
                if key in CONDITIONS:
                    remarks.assumed.append(
                        f"'{latest[0].entries[0].label}' is not stated for the points from line "
                        f"{grid.lines[starts[place]]}, so the one before is taken to hold."
                    )
            own[place] += found
            latest = found
    for block, found in zip(blocks, own, strict=True):
        block.slots = _sweep_by_sweep(grid, block.slots, found)
        Binder(grid, block.slots, remarks).bind(found)
    slots = [slot for block in blocks for slot in block.slots]
    Binder(grid, slots, remarks).bind(common)
    return slots


def _sweep_by_sweep(grid: Grid, slots: list[Slot], facts: list[Fact]) -> list[Slot]:
    """A lone slot is cut into its sweeps, if the facts have a value for each of them."""
    if len(slots) != 1:
        return slots
    (slot,) = slots
    counts = {
        len(fact.entries)
        for fact in facts
        if (fact.meaning.key in RESULTS or fact.meaning.key in CONDITIONS)
        and len({entry.value for entry in fact.entries}) > 1
    }
    if not counts:
        return slots
    voltage = grid.values[slot.rows, slot.pair.voltage]
    sweeps = split_sweeps(voltage)
    if len(sweeps) not in counts:
        return slots
    current = grid.values[slot.rows, slot.pair.current]
    valid = valid_readings(voltage, current)
    with np.errstate(all="ignore"):
        turned = voltage * generator_signs(voltage[valid], current[valid])[0]
    names = ["forward" if turned[one][-1] > turned[one][0] else "reverse" for one in sweeps]
    if len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(sweeps) + 1)]
    return [
        replace(
            slot,
            rows=slot.rows[sweep],
            name=f"{slot.name} {name}".strip(),
            statements=[
                one if isinstance(one.value, str | float) else replace(one, value=one.value[sweep])
                for one in slot.statements
            ],
        )
        for sweep, name in zip(sweeps, names, strict=True)
    ]
