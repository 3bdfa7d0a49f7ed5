"""A list of devices as a plan or a bench file holds it, and what every list must satisfy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fitting.errors import InputError, suggestion
from labapp.core.device import Device, Polarity
from labapp.settings.library import load_module
from labapp.settings.schema import Settings, beside

MAX_DEVICES = 10_000


def _as_label(value: Any) -> Any:
    """A channel or a substrate is often written as a number."""
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


Label = Annotated[str, BeforeValidator(_as_label)]


class DeviceDefaults(Settings):
    """What the devices of a list share, unless one says otherwise. The keys are those of `Device`."""

    substrate: Label | None = None
    group: Label | None = None
    area: float | None = Field(default=None, gt=0)
    polarity: Polarity | None = None
    module: str | None = None
    min_voltage: float | None = None
    max_voltage: float | None = Field(default=None, gt=0)
    current_limit: float | None = Field(default=None, gt=0)

    def beside(self, path: Path) -> Self:
        """With its datasheet looked for in the folder of `path` first."""
        return self.model_copy(update={"module": beside(path, self.module)}) if self.module else self


class DeviceRow(DeviceDefaults):
    """One `[[devices]]` table."""

    name: Label
    channel: Label | None = None

    @classmethod
    def of(cls, device: Device) -> Self:
        """What a device leaves blank stays open to defaults."""
        return cls.parse({key: value for key, value in asdict(device).items() if value not in (None, "")})


class WithDevices(Settings):
    """The keys `devices` and `device_defaults` of a plan, a bench or a file of its own."""

    devices: list[DeviceRow] | None = Field(default=None, max_length=MAX_DEVICES)
    device_defaults: DeviceDefaults | None = None

    @field_validator("devices", mode="before")
    @classmethod
    def _accept_devices(cls, rows: Any) -> Any:
        if isinstance(rows, str):
            raise ValueError(
                f"write each as a [[devices]] table. A file is named in a plan, or as: --devices {rows}"
            )
        if not isinstance(rows, list | tuple):
            return rows
        return [DeviceRow.of(row) if isinstance(row, Device) else row for row in rows]

    @model_validator(mode="after")
    def _check_the_list(self) -> Self:
        try:
            refuse(clashes(self.listed_devices()))
        except InputError as error:
            raise ValueError(f"devices: {error}") from None
        return self

    def listed_devices(self, *further_defaults: DeviceDefaults | None) -> list[Device]:
        """Its list, with blanks filled from its own defaults, and then from any others in turn."""
        return with_defaults(self.devices or (), self.device_defaults, *further_defaults)

    def devices_beside(self, path: Path) -> Self:
        """With the devices' datasheets looked for in the folder of `path` first."""
        changes: dict[str, Any] = {}
        if self.devices:
            changes["devices"] = [row.beside(path) for row in self.devices]
        if self.device_defaults:
            changes["device_defaults"] = self.device_defaults.beside(path)
        return self.model_copy(update=changes)


def shared_values(*defaults: DeviceDefaults | None) -> dict[str, Any]:
    """For each key, the value of the first of the `defaults` that has one."""
    shared: dict[str, Any] = {}
    for table in reversed(defaults):
        shared |= table.model_dump(exclude_none=True) if table else {}
    return shared


def with_defaults(rows: Sequence[DeviceRow], *defaults: DeviceDefaults | None) -> list[Device]:
    """With their blanks filled from the `shared_values`."""
    shared = shared_values(*defaults)
    return [Device(**shared | row.model_dump(exclude_none=True)) for row in rows]


@dataclass(frozen=True)
class Problem:
    """What is wrong with the value of `key` for the device at `index` of a list, in a sentence."""

    index: int
    key: str
    text: str


def clashes(devices: Sequence[Device]) -> Iterator[Problem]:
    """Names and channels that are used twice. Case and a channel's leading zeros make no difference."""
    names = set()
    channels: dict[str, str] = {}
    for index, device in enumerate(devices):
        if device.name.casefold() in names:
            yield Problem(index, "name", f"Two devices are named {device.name}.")
        names.add(device.name.casefold())
        if device.channel:
            channel = device.channel.casefold().lstrip("0")
            if channel in channels:
                text = f"{channels[channel]} and {device.name} are both on channel {device.channel}."
                yield Problem(index, "channel", text)
            channels.setdefault(channel, device.name)


def problems_of(devices: Sequence[Device]) -> Iterator[Problem]:
    """Clashes, and datasheets that cannot be found or read."""
    yield from clashes(devices)
    refusals = {module: _refusal_of(module) for module in {device.module for device in devices} if module}
    for index, device in enumerate(devices):
        if device.module and refusals[device.module]:
            yield Problem(index, "module", f"{device.name}: {refusals[device.module]}")


def _refusal_of(module: str) -> str:
    try:
        load_module(module)
    except InputError as error:
        return str(error)
    return ""


def refuse(problems: Iterator[Problem]) -> None:
    """Raise `InputError` with the first, if there is any."""
    for problem in problems:
        raise InputError(problem.text)


def device_named(name: str, devices: Sequence[Device]) -> Device:
    """Whatever the case. Raises `InputError` with the likely spelling."""
    if not devices:
        raise InputError(f"There is no device '{name}', as there is no list of devices.")
    by_name: Mapping[str, Device] = {device.name.casefold(): device for device in devices}
    if name.strip().casefold() not in by_name:
        names = [device.name for device in devices]
        raise InputError(f"There is no device '{name}' on the list. {suggestion(name, names)}")
    return by_name[name.strip().casefold()]
