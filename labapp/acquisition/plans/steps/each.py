"""The "each" step: run other steps on each device of the list, or on the best few."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

from fitting.errors import InputError
from labapp.acquisition.events import DeviceFinished, DeviceStarted
from labapp.acquisition.plans.batch import Choice
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steps.base import Step, Steps, forecast_steps
from labapp.acquisition.plans.wiring import check_devices
from labapp.core.device import Device
from labapp.settings.devices import device_named


class EachStep(Step, Choice):
    """Connects each device that it chooses in turn, and runs its `steps`."""

    do: Literal["each"] = "each"
    steps: Steps

    changes_device: ClassVar[bool] = True

    @property
    def inner_steps(self) -> Sequence[Step]:
        return self.steps

    def devices_among(self, listed: Sequence[Device]) -> list[Device]:
        return self.candidates(listed)

    def steps_to_run(self) -> int:
        return sum(step.steps_to_run() for step in self.steps)

    def forecast(self, pace: Pace) -> Forecast:
        devices = self.first_few(self.candidates(list(pace.of_devices)))
        forecasts = [forecast_steps(self.steps, pace.of_devices[device]) for device in devices]
        return Forecast(
            seconds=sum(forecast.seconds + pace.switching_time for forecast in forecasts),
            curves=sum(forecast.curves for forecast in forecasts),
        )

    def run(self, context: StepContext, turn: Turn) -> bool:
        turn.run_devices(lambda: chosen_devices(context, self))
        return True


def chosen_devices(context: StepContext, choice: Choice) -> list[Device]:
    """Tells which are the best, if it is those that are asked for."""
    devices = context.batch.choose(choice, context.run)
    if choice.best and devices:
        context.recall_vmps()
        where = " of each group" if choice.per_group else ""
        context.notify("each", f"The best{where} so far: {', '.join(device.name for device in devices)}.")
    elif choice.best:
        context.notify("no_best", "No device has a sound curve, so the steps for the best are left out.")
    return devices


def each_device(
    context: StepContext, devices: Sequence[Device | str] | None, choice: Choice
) -> Iterator[Device]:
    """For a script's loop; see `Session.each`."""
    batch = context.batch
    listed = batch.devices
    if devices and any(isinstance(device, Device) and device not in listed for device in devices):
        listed = [device_named(device, listed) if isinstance(device, str) else device for device in devices]
    if not listed:
        raise InputError(f"Give a list of devices, as bench '{context.bench.settings.name}' has none.")
    check_devices(listed, context.bench.settings)
    batch.take_up(listed, context.run)
    return _connected_in_turn(context, chosen_devices(context, choice))


def _connected_in_turn(context: StepContext, devices: Sequence[Device]) -> Iterator[Device]:
    bench = context.bench
    with bench.stand.running():
        for number, device in enumerate(devices, 1):
            if context.stopping.requested:
                return
            if context.batch.death_of(device):
                continue
            bench.publish(DeviceStarted(device, number, len(devices)))
            with context.connected(device):
                if not context.stopping.requested:  # as it may have been, in place of the operator's answer
                    yield device
            bench.publish(turn_ended(context, device))


def turn_ended(context: StepContext, device: Device) -> DeviceFinished:
    """How a device's turn has ended, if no error ended it."""
    death = context.batch.death_of(device)
    if death is not None:
        return DeviceFinished(device, "open" if death.verdict == "open" else "shorted", death.evidence)
    return DeviceFinished(device, "stopped" if context.stopping.requested else "done")
