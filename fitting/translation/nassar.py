"""The translation models compared by Nassar-eddine et al. (2016). Rs, Rsh and the ideality stay fixed."""

import math
from dataclasses import replace

from fitting.diode import DiodeParameters
from fitting.translation.base import Move


def model2(move: Move) -> DiodeParameters:
    """I0 from the datasheet's Isc and Voc at the new temperature, ignoring both resistances."""
    return _with_saturation(move, move.hot_isc / math.expm1(move.hot_voc / move.a))


def _with_saturation(move: Move, saturation: float) -> DiodeParameters:
    return replace(move.stc, photocurrent=move.photocurrent, saturation_current=saturation, nNsVth=move.a)
