"""The flags on a reading."""

from enum import IntFlag


class PointStatus(IntFlag):
    """What the instrument says about a reading. The values are stored in run files."""

    OK = 0
    COMPLIANCE = 1
    OVERFLOW = 2
    UNREGULATED = 4  # a load missed its setpoint; the reading itself is good

    @classmethod
    def of(cls, *, compliance: object = False, overflow: object = False) -> "PointStatus":
        return cls(bool(compliance) * cls.COMPLIANCE.value + bool(overflow) * cls.OVERFLOW.value)
