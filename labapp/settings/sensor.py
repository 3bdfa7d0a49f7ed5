"""The schema of an instrument's connection, and of a sensor."""

from typing import Literal, Self

from pydantic import Field, model_validator

from labapp.settings.schema import Settings

UNITS = {"irradiance": "W/m2", "temperature": "degC"}
_QUANTITIES = {"thermopile": "irradiance", "pt100": "temperature", "pt1000": "temperature"}
_NEEDS = {"thermopile": ("sensitivity",)}


class Connection(Settings):
    """How to reach an instrument. `model`, if given, must match what answers. `timeout` is in seconds."""

    model: str | None = None
    address: str = ""
    timeout: float = Field(default=5.0, gt=0, le=600)
    terminator: Literal["LF", "CR", "CRLF"] = "LF"
    baud_rate: int | None = Field(default=None, gt=0)
    parity: Literal["none", "even", "odd"] | None = None
    flow_control: Literal["none", "xon_xoff", "rts_cts"] = "none"
    visa_library: str = ""


class SensorSettings(Connection):
    """`interval` and `response_time` (to 95 %) are in seconds; `sensitivity` is in µV per W/m²."""

    kind: Literal["thermopile", "pt100", "pt1000"]
    interval: float = Field(default=0.5, ge=0.001)
    nplc: float = Field(default=1.0, gt=0)
    channel: int | None = Field(default=None, ge=1)
    sensitivity: float | None = Field(default=None, gt=0)
    response_time: float | None = Field(default=None, ge=0)

    @property
    def quantity(self) -> str | None:
        return _QUANTITIES.get(self.kind)

    @property
    def lag(self) -> float:
        """The response time [s]; a typical one for the kind if none is given."""
        if self.response_time is not None:
            return self.response_time
        return 5.0 if self.kind == "thermopile" else 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        for field in _NEEDS.get(self.kind, ()):
            if getattr(self, field) is None:
                raise ValueError(f"a {self.kind} needs its {field}")
        if self.kind == "thermopile" and not 0.5 <= (self.sensitivity or 0) <= 90:
            raise ValueError(f"sensitivity is in µV per W/m², typically 5 to 20, not {self.sensitivity:g}")
        return self
