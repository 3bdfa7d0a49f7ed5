"""Which curves are a forward and a reverse sweep of one device."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labapp.core.curve import Curve
from labapp.core.specimen import imported_from, specimen_of

BOTH_WAYS = frozenset({"forward", "reverse"})
_PARTNER_OFFSET = "partner_offset"  # in a setup: how many curves further on its partner is
_LONGEST_WAIT = 120.0  # s between the starts of two single sweeps; after that the conditions are others


class _Partner(Curve):
    """Equal to any other with the same readings, so that the attributes of two copies of a curve compare equal."""

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _Partner)
            and np.array_equal(self.voltage, other.voltage, equal_nan=True)
            and np.array_equal(self.current, other.current, equal_nan=True)
        )

    def __hash__(self) -> int:
        return self.points


def with_partner(curve: Curve, other: Curve) -> Curve:
    """`curve`, with `other` as its sweep in the other direction."""
    return replace(curve, partner=_Partner(**vars(replace(other, partner=None))))


def can_pair(first: Curve, second: Curve) -> bool:
    """Whether they run opposite ways over the same sample and device, and both are complete and lit."""
    return (
        {first.direction, second.direction} == BOTH_WAYS
        and all(map(_is_lit_measurement, (first, second)))
        and _device(first) == _device(second)
    )


def seem_a_pair(first: Curve, second: Curve) -> bool:
    """Whether two sweeps that were taken singly can pair, and are not known to lie minutes apart."""
    is_later = abs(second.started - first.started) > _LONGEST_WAIT
    return not is_later and can_pair(first, second)


def _is_lit_measurement(curve: Curve) -> bool:
    return curve.complete and not curve.dark and "correction" not in curve.setup


def _device(curve: Curve) -> tuple[object, ...]:
    return specimen_of(curve), curve.module, curve.area, curve.is_density, imported_from(curve)


def is_recorded_pair(first: Curve, second: Curve) -> bool:
    """Whether they were swept as a pair, which leaves its index on the second."""
    return second.hysteresis_index is not None and first.hysteresis_index is None and can_pair(first, second)


def partner_places(curves: Sequence[Curve]) -> dict[int, int]:
    """For each place in `curves` that holds one of a pair, the place of the other.

    Neighbours are paired from the start, except that a recorded pair is never split. Of each curve's points, only
    the first time is needed.
    """
    partners: dict[int, int] = {}
    for is_pair in (is_recorded_pair, seem_a_pair):
        for place in range(len(curves) - 1):
            is_free = place not in partners and place + 1 not in partners
            if is_free and is_pair(curves[place], curves[place + 1]):
                partners[place] = place + 1
                partners[place + 1] = place
    for place, curve in enumerate(curves):
        other = place + partner_offset(curve)
        if 0 <= other < len(curves) and is_distant_pair(curve, curves[other]):
            partners.setdefault(place, other)
    return partners


def with_distant_pairs_marked(curves: Sequence[Curve]) -> list[Curve]:
    """A file's curves, with a mark on a device's only forward and reverse scans if others lie between them."""
    places: dict[tuple[str, ...], list[int]] = {}
    for place, curve in enumerate(curves):
        if curve.device and not curve.dark:
            places.setdefault((curve.device, curve.substrate, curve.group, curve.sample), []).append(place)
    marked = list(curves)
    for first, second in (two for two in places.values() if len(two) == 2):
        if second - first > 1 and seem_a_pair(curves[first], curves[second]):
            for own, other in ((first, second), (second, first)):
                marked[own] = replace(curves[own], setup={**curves[own].setup, _PARTNER_OFFSET: other - own})
    return marked


def partner_offset(curve: Curve) -> int:
    """How many curves further on its file had its partner, if that was no neighbour; else 0."""
    return int(curve.setup.get(_PARTNER_OFFSET, 0))


def is_distant_pair(curve: Curve, other: Curve) -> bool:
    """Whether the `other`, found at the curve's `partner_offset`, is still its partner. A selection may part them."""
    return partner_offset(curve) == -partner_offset(other) != 0 and can_pair(curve, other)


def with_partners(curves: Sequence[Curve]) -> list[Curve]:
    """The curves, with `partner` set on each that is one of a pair."""
    paired = list(curves)
    for place, other in partner_places(curves).items():
        paired[place] = with_partner(curves[place], curves[other])
    return paired
