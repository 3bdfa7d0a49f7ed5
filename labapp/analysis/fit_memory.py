"""Keeps the fits of one run's curves, for whoever goes through it again and again."""

from dataclasses import fields
from hashlib import blake2b
from typing import Any

import numpy as np

from fitting.curvefit.result import Fit
from labapp.analysis.fit import analyse
from labapp.core.curve import Curve

_NOT_IN_A_FIT = ("partner", "substrate", "group")  # the partner is looked at by itself


class FitMemory:
    """Holds one fit for each curve number."""

    def __init__(self) -> None:
        self._known: dict[int | None, tuple[bytes, Fit]] = {}

    def analyse(self, curve: Curve, **settings: Any) -> Fit:
        """As `labapp.analyse`. It fits only if the curve, its partner or the settings have changed."""
        digest = _digest(curve, settings)
        known = self._known.get(curve.number)
        if known is None or known[0] != digest:
            known = self._known[curve.number] = digest, analyse(curve, **settings)
        return known[1]


def _digest(curve: Curve, settings: dict[str, Any]) -> bytes:
    curves = [curve] if curve.partner is None else [curve, curve.partner]
    values = [
        getattr(one, field.name) for one in curves for field in fields(one) if field.name not in _NOT_IN_A_FIT
    ]
    digest = blake2b()
    for value in (*values, *settings, *settings.values()):
        digest.update(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
        digest.update(b"\0")
    return digest.digest()
