"""A comparison as every face shows it: which curves get a row, the band, and what it all means in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitting.arrays import Array
from fitting.comparison import Comparison
from fitting.comparison.losses import Losses
from fitting.comparison.predictions import Prediction
from fitting.curvefit.flags import MISMATCH_FLAGS, Flag
from fitting.expectation import Expectation
from fitting.extraction import METHODS
from labapp.presentation.numbers import format_value
from labapp.presentation.sensor_check import FROM_VOC_MARK

EXPECTED_LABEL = "expected if healthy"
BAND_LABEL = "its 95 % band"
_SAME_CURVE = (
    1e-4  # of the photocurrent: the largest difference of current between curves that are shown as one
)
_BAND_POINTS = 60  # on each edge


@dataclass(frozen=True)
class MethodGroup:
    """The methods that give one curve with one translation, in the order of `METHODS`."""

    predictions: tuple[Prediction, ...]

    @property
    def first(self) -> Prediction:
        """The one whose figures stand for all."""
        return self.predictions[0]

    @property
    def methods(self) -> str:
        return ", ".join(prediction.method for prediction in self.predictions)

    def label(self, *, brief: bool = False) -> str:
        """As in "nls, newton + model2", or if `brief` "nls + model2, and 1 more"."""
        first, *others = self.predictions
        if not first.converged:
            return f"{first.label} ({'unconverged' if first.parameters else 'failed'})"
        if brief and others:
            return f"{first.label}, and {len(others)} more"
        return f"{self.methods} + {first.translation}"


def method_groups(predictions: Sequence[Prediction]) -> list[MethodGroup]:
    """One group for each distinct curve, in the order given."""
    groups: list[list[Prediction]] = []
    for prediction in predictions:
        alike = next((group for group in groups if _is_same_curve(group[0], prediction)), None)
        if alike is None:
            groups.append([prediction])
        else:
            alike.append(prediction)
    order = list(METHODS)
    return [MethodGroup(tuple(sorted(group, key=lambda one: order.index(one.method)))) for group in groups]


def _is_same_curve(one: Prediction, other: Prediction) -> bool:
    if one.translation != other.translation or not (one.converged and other.converged):
        return False
    assert one.parameters is not None and one.point_errors is not None and other.point_errors is not None
    difference = np.nanmax(np.abs(one.point_errors - other.point_errors))
    return bool(difference <= _SAME_CURVE * one.parameters.photocurrent)


def band_outline(expected: Expectation) -> tuple[Array, Array]:
    """The voltages [V] and currents [A] once round the band.

    The interval is one of power. Each edge is the expected curve, stretched alike in voltage and current until its
    maximum power is that end of the interval.
    """
    voltage = expected.voc * np.sqrt(np.linspace(0, 1, _BAND_POINTS))
    current = expected.current(voltage)
    low, high = np.sqrt(np.array(expected.pmp_interval) / expected.pmp) if expected.pmp > 0 else (1.0, 1.0)
    return np.append(low * voltage, high * voltage[::-1]), np.append(low * current, high * current[::-1])


def expected_sentence(comparison: Comparison) -> str:
    """What a healthy device would give, and what this one does. It judges only where the losses were weighed."""
    expected, measured, losses = comparison.expected, comparison.fit.pmp, comparison.losses
    if expected is None:
        return ""
    low, high = (format_value("pmp", end) for end in expected.pmp_interval)
    healthy = (
        f"By its datasheet, a healthy device gives {format_value('pmp', expected.pmp)} in this light and at this "
        f"temperature (95 % band: {low} to {high})."
    )
    if Flag.TEMPERATURE_FROM_VOC in comparison.fit.flags:
        healthy += f" The temperature is {FROM_VOC_MARK}."
    if MISMATCH_FLAGS.intersection(comparison.warnings):
        healthy += " That takes the sensors and the datasheet as right, which is in doubt."
    if losses is None or measured is None:
        return healthy
    percent = 100 * (measured / expected.pmp - 1)
    difference = f"{abs(percent):.1f} % {'less' if percent < 0 else 'more'}"
    judgement = "outside the band" if losses.gap_significant else "within the band, and so not significant"
    return f"{healthy} This one gives {format_value('pmp', measured)}, {difference}, which is {judgement}."


def assumptions_sentence(expected: Expectation | None) -> str:
    """What the expected curve takes for granted; empty if nothing."""
    if expected is None or not expected.assumptions:
        return ""
    return " ".join(["Assumed for the expected curve:", *expected.assumptions])


def losses_sentence(losses: Losses) -> str:
    """How to read the shares."""
    band = format_value("pmp", losses.band)
    if not losses.gap_significant:
        reading = f"The total is within the band of {band}, so no cause is blamed."
    elif any(losses.significant.values()):
        reading = f"A share under the band of {band} is not significant."
    else:
        reading = f"The total is beyond the band of {band}, but the curve does not single out a cause."
    if any(
        abs(share) > losses.band and not losses.significant[cause] for cause, share in losses.shares.items()
    ):
        reading += " The larger shares marked not significant could come from a healthy device."
    return f"{reading} {losses.caution}"


def rating_doubt(comparison: Comparison) -> str:
    """What goes after the STC values, with a space before it, if they rest on doubtful conditions."""
    if MISMATCH_FLAGS.intersection(comparison.warnings):
        return " These values hold only if the sensors and the datasheet are right, which is in doubt."
    if {Flag.UNIT_ASSUMED, Flag.STATED_MISMATCH}.intersection(comparison.fit.flags):
        return " These values hold only if the file was read in the right units, which is in doubt."
    if Flag.TEMPERATURE_FROM_VOC in comparison.warnings:
        return f" These values rest on a temperature {FROM_VOC_MARK}."
    return ""
