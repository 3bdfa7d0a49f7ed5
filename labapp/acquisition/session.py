"""The steps of a plan, as methods for scripts."""

import datetime
import threading
from collections.abc import Iterator, Sequence
from typing import Literal

from fitting.matrix import IRRADIANCE_TOLERANCE, TEMPERATURE_TOLERANCE, Condition
from labapp.acquisition.bench import Bench
from labapp.acquisition.events import CurveFitted
from labapp.acquisition.lamp.setting import ReferenceCellLike
from labapp.acquisition.plans.batch import Choice
from labapp.acquisition.plans.context import StepContext
from labapp.acquisition.plans.rounds import Rounds, Schedule
from labapp.acquisition.plans.steps.contact import ContactStep
from labapp.acquisition.plans.steps.each import each_device
from labapp.acquisition.plans.steps.grid import GridStep
from labapp.acquisition.plans.steps.hold import HoldStep
from labapp.acquisition.plans.steps.light import LightStep
from labapp.acquisition.plans.steps.log import LogStep
from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.acquisition.plans.steps.sweep import SweepStep
from labapp.acquisition.plans.steps.track import TrackStep
from labapp.acquisition.plans.steps.wait import WaitStep
from labapp.acquisition.plans.times import DurationLike
from labapp.analysis.contacts import Contact
from labapp.analysis.steady_state import SteadyState
from labapp.core.device import Device
from labapp.core.keywords import keywords_like_settings
from labapp.settings.cell import Cell
from labapp.settings.lamp import LampSetting
from labapp.settings.library import ModuleLike
from labapp.settings.sweep import STEP_UNLESS_TOO_SLOW, Directions, Sample, Subject
from labapp.storage.run import Run


class Session(StepContext):
    """Measures one device, or a list of them, on a bench into a run.

    Each method takes the keys of the plan step of its name, and raises `InputError` for an unknown keyword or an
    impossible value. A length of time is a number of seconds, a `timedelta`, or text such as "5 min".

    Parameters
    ----------
    bench : Bench
        An open bench. From here on its sensors log into `run`.
    run : Run
        A run that is open for writing.
    module : str, path or Datasheet, optional
        The device's datasheet, or its name or file. By default the bench's own.
    stop : threading.Event, optional
        Setting it ends whatever is under way. The session's own is its attribute `stop`.
    sample, operator, notes : str, default ""
        Stored with each curve: which specimen it is, who measured it, and anything else.
    area : float, optional
        The device's area. By default the datasheet's. [cm²]
    spectral_mismatch : float, optional
        M, by which the irradiance is multiplied. It replaces that of the lamp's setting or of the bench.
    irradiance : float, optional
        The lamp's, as stated: 1000 for one sun. A sensor or a setting of the lamp takes precedence. [W/m²]
    min_voltage, max_voltage : float, optional
        A cell's range: the usual ends of its sweeps, beyond which nothing drives it. [V]
    current_limit : float, optional
        The most that may flow either way. With this and `max_voltage`, a cell needs no datasheet. [A]
    polarity : {"normal", "inverted"}, default "normal"
        An inverted device has its negative side on an SMU's HI. Its readings are stored like any other's.
    """

    @keywords_like_settings
    def __init__(
        self,
        bench: Bench,
        run: Run,
        module: ModuleLike | None = None,
        *,
        stop: threading.Event | None = None,
        sample: str = "",
        operator: str = "",
        area: float | None = None,
        notes: str = "",
        spectral_mismatch: float | None = None,
        irradiance: float | None = None,
        min_voltage: float | None = None,
        max_voltage: float | None = None,
        current_limit: float | None = None,
        polarity: Literal["normal", "inverted"] = "normal",
    ) -> None:
        subject = Subject.parse(
            {
                "sample": sample,
                "operator": operator,
                "area": area,
                "notes": notes,
                "spectral_mismatch": spectral_mismatch,
                "irradiance": irradiance,
                "min_voltage": min_voltage,
                "max_voltage": max_voltage,
                "current_limit": current_limit,
                "polarity": polarity,
            }
        )
        about_sample = Sample.parse(subject.model_dump(include=set(Sample.model_fields)))
        super().__init__(bench, run, module, about_sample, stop, cell=Cell.of(subject))

    @keywords_like_settings
    def repeat(
        self,
        *,
        every: DurationLike = 0.0,
        count: int | None = None,
        duration: DurationLike | None = None,
        until: str | datetime.datetime | datetime.time | None = None,
    ) -> Iterator[int]:
        """Pace a loop, until the first of `count`, `duration` and `until` is reached. Give at least one.

        Parameters
        ----------
        every : float or str, default 0
            The time from the start of one round to the next. A round that is missed is not made up for. [s]
        count : int, optional
            The most rounds.
        duration : float or str, optional
            No round starts later than this after the first. [s]
        until : str, datetime or time, optional
            No round starts after this local time, such as "18:30" or "2030-06-21 18:30".

        Returns
        -------
        iterator of int
            The number of each round, from 0, when it is due.
        """
        schedule = Schedule.parse({"every": every, "count": count, "duration": duration, "until": until})
        return self.paced(Rounds(schedule, self.stopping))

    @keywords_like_settings
    def each(
        self,
        devices: Sequence[Device | str] | None = None,
        *,
        best: int | None = None,
        per_group: bool = False,
        groups: Sequence[str] | None = None,
    ) -> Iterator[Device]:
        """Connect each device in turn, for the body of a loop. Those that `contact` has found dead are left out.

        An error in the body ends the loop, and disconnects. Catch it there to go on with the next device.

        Parameters
        ----------
        devices : list of Device or str, optional
            A new list, or names from the last one. By default the last list, or else the bench's.
        best : int, optional
            Only so many, from the top: by efficiency, or by Pmp where that is unknown. Only sound curves count.
        per_group : bool, default False
            Take the `best` of each group.
        groups : list of str, optional
            Only the devices in these groups.

        Returns
        -------
        iterator of Device
            Each is connected until the next is asked for. With no switch, the operator is asked to connect it.

        Raises
        ------
        InputError
            At once, if there is no list, or it has a mistake or does not suit the bench's switch.
        """
        choice = Choice.parse({"devices": devices, "best": best, "per_group": per_group, "groups": groups})
        return each_device(self, devices, choice)

    @keywords_like_settings
    def contact(self, *, do: Literal["contact"] = "contact") -> Contact | None:
        """Check with small currents whether the connected device is open or shorted, and store the verdict.

        Parameters
        ----------
        do : "contact"
            Lets a plan's step be passed with `**`.

        Returns
        -------
        Contact or None
            None after a stop, and on a load that shows no voltage in unknown light.

        Raises
        ------
        InstrumentError, StorageError
            As `Bench.sweep` does.
        """
        return ContactStep.parse({"do": do}).examine(self)

    @keywords_like_settings
    def sweep(
        self,
        *,
        direction: Directions = "reverse",
        retries: int = 0,
        points: int = 100,
        spacing: Literal["knee", "linear"] = "knee",
        min_voltage: float | None = None,
        max_voltage: float | None = None,
        settling_time: float | None = None,
        scan_rate: float | None = None,
        mode: Literal["step", "list"] = STEP_UNLESS_TOO_SLOW,
        current_steps: bool = False,
        dark: bool = False,
        name: str = "",
        pre_bias: float | Literal["voc"] | None = None,
        pre_bias_time: DurationLike | None = None,
        stop_current: float | None = None,
        current_limit: float | None = None,
        do: Literal["sweep"] = "sweep",
    ) -> list[CurveFitted]:
        """Measure a curve, fit it, and store both.

        A sweep during which the computer sleeps stays in the run as an incomplete curve, and is measured again.

        Parameters
        ----------
        direction : {"reverse", "forward", "both", "forward-reverse", "reverse-forward"}, default "reverse"
            "reverse" runs from Voc towards 0 V. A pair gives a hysteresis index; "both" is "forward-reverse".
        retries : int, default 0
            How often to measure again if the light changed during a curve.
        points : int, default 100
            The number of points in a curve, at least 2.
        spacing : {"knee", "linear"}, default "knee"
            "knee" covers the knee and both ends well; "linear" is even in voltage.
        min_voltage, max_voltage : float, optional
            The ends of the sweep. By default it covers the whole curve. [V]
        settling_time : float, optional
            The wait between setting a point and reading it. By default the bench's. [s]
        scan_rate : float, optional
            Replaces `settling_time`, and spaces the points evenly. [V/s]
        mode : {"step", "list"}, default "step"
            A "list" runs on an SMU's own clock. If no mode is given, a scan rate too fast for steps uses one.
        current_steps : bool, default False
            Take a load through the steep end, near Voc, at constant current.
        dark : bool, default False
            Drive an unlit device from an SMU, without measuring Voc first.
        name : str, default ""
            A name for the curve.
        pre_bias, pre_bias_time, stop_current, current_limit : optional
            As in `Bench.sweep`. Each scan of a pair follows a pre-bias of its own.
        do : "sweep"
            Lets a plan's step be passed with `**`.

        Returns
        -------
        list of CurveFitted
            Every curve taken, spoiled ones too, each with its fit.

        Raises
        ------
        InstrumentError, StorageError
            As `Bench.sweep` does.
        """
        keys = {
            "do": do,
            "direction": direction,
            "retries": retries,
            "points": points,
            "spacing": spacing,
            "min_voltage": min_voltage,
            "max_voltage": max_voltage,
            "settling_time": settling_time,
            "scan_rate": scan_rate,
            "mode": mode,
            "current_steps": current_steps,
            "dark": dark,
            "name": name,
            "pre_bias": pre_bias,
            "pre_bias_time": pre_bias_time,
            "stop_current": stop_current,
            "current_limit": current_limit,
        }
        return SweepStep.parse(keys).sweep(self)

    @keywords_like_settings
    def set_lamp(
        self,
        reference_cell: ReferenceCellLike = None,
        *,
        spectral_mismatch: float | None = None,
        temperature: float | None = None,
        suns: float = 1.0,
        accept: threading.Event | None = None,
        accept_after: float | None = None,
    ) -> LampSetting | None:
        """Measure a solar simulator with a reference cell that is connected to the source.

        Parameters
        ----------
        reference_cell, spectral_mismatch, temperature, suns, accept, accept_after
            As in `Bench.set_lamp`. By default M is the session's.

        Returns
        -------
        LampSetting or None
            None if it was stopped. The setting goes into the run's event log too.
        """
        return self.bench.set_lamp(
            reference_cell,
            spectral_mismatch=self.about_sample.spectral_mismatch
            if spectral_mismatch is None
            else spectral_mismatch,
            temperature=temperature,
            suns=suns,
            accept=accept,
            accept_after=accept_after,
            stop=self.stop,
        )

    @keywords_like_settings
    def log(self, duration: DurationLike) -> None:
        """Only log the sensors, with the output off.

        Parameters
        ----------
        duration : float or str
            For how long. [s]
        """
        step = LogStep.parse({"duration": duration})
        self.pause(step.duration or 0.0)

    @keywords_like_settings
    def light(self, on: bool = True, duration: DurationLike = 0.0, *, do: Literal["light"] = "light") -> None:
        """Turn the light on or off, with the output off. With no shutter, the operator is asked.

        Parameters
        ----------
        on : bool, default True
            False for dark.
        duration : float or str, default 0
            How long to soak or rest the device, once the light is steady. [s]
        do : "light"
            Lets a plan's step be passed with `**`.
        """
        LightStep.parse({"do": do, "on": on, "duration": duration}).expose(self)

    @keywords_like_settings
    def hold(
        self,
        at: str | float,
        duration: DurationLike,
        *,
        interval: DurationLike = 1.0,
        do: Literal["hold"] = "hold",
    ) -> None:
        """Hold the device at one point, and store its readings in the run's table of holds.

        Parameters
        ----------
        at : {"voc", "isc"} or float
            Open circuit, short circuit, or a voltage. A load's "isc" is as near to 0 V as it gets. [V]
        duration : float or str
            For how long. [s]
        interval : float or str, default 1
            The time between readings. [s]
        do : "hold"
            Lets a plan's step be passed with `**`.

        Raises
        ------
        InstrumentError, StorageError
            As `Bench.sweep` does. The first also if `at` is outside the device's range.
        """
        step = HoldStep.parse({"do": do, "at": at, "duration": duration, "interval": interval})
        step.hold(self, step.duration or 0.0)

    @keywords_like_settings
    def track(
        self,
        duration: DurationLike,
        *,
        interval: DurationLike = 1.0,
        step: float = 0.005,
        do: Literal["track"] = "track",
    ) -> None:
        """Track the maximum power point, and store the readings as a hold at "mpp".

        It starts at the Vmp of the device's latest curve in this session, if there is one. In the dark it waits for
        light. While the light holds, it stays ever longer on each side of the maximum, as a slow cell needs.

        Parameters
        ----------
        duration : float or str
            For how long. [s]
        interval : float or str, default 1
            The time between readings. [s]
        step : float, default 0.005
            How far it looks to each side, and the most that it moves for each reading. At most 0.1.
            [fraction of Voc]
        do : "track"
            Lets a plan's step be passed with `**`.

        Raises
        ------
        InstrumentError, StorageError
            As `Bench.sweep` does.
        """
        tracking = TrackStep.parse({"do": do, "duration": duration, "interval": interval, "step": step})
        tracking.track(self, tracking.duration or 0.0)

    @keywords_like_settings
    def steady(
        self,
        method: Literal["tracking", "asymptotic"] = "tracking",
        *,
        drift: float = 0.1,
        window: DurationLike = 30.0,
        timeout: DurationLike | None = None,
        interval: DurationLike | None = None,
        points: int = 7,
        spacing: float = 0.012,
        do: Literal["steady"] = "steady",
    ) -> SteadyState | None:
        """Find the maximum power in steady state, and set it beside the device's scans in the run.

        Parameters
        ----------
        method : {"tracking", "asymptotic"}, default "tracking"
            Track until the power has settled; or hold several voltages until each has settled, and fit P(V).
        drift : float, default 0.1
            The power has settled once it is shown to drift by less than this. [%/min]
        window : float or str, default 30
            The shortest time over which the drift is judged. Noise and a slow cell lengthen it. [s]
        timeout : float or str, optional
            The longest to go on. By default 60 windows, or 120 for the asymptotic method. [s]
        interval : float or str, optional
            The time between readings. By default a hundredth of the window. [s]
        points : int, default 7
            The asymptotic method's voltages, at least 3. More are added if the maximum is not well inside them.
        spacing : float, default 0.012
            Between those voltages, at most 0.05. [fraction of Voc]
        do : "steady"
            Lets a plan's step be passed with `**`.

        Returns
        -------
        SteadyState or None
            After a timeout or a stop it is not `settled`. None if the device is dark, or nothing was read.

        Raises
        ------
        InstrumentError, StorageError
            As `Bench.sweep` does.
        """
        keys = {
            "do": do,
            "method": method,
            "drift": drift,
            "window": window,
            "timeout": timeout,
            "interval": interval,
            "points": points,
            "spacing": spacing,
        }
        return SteadyStep.parse(keys).settle(self)

    @keywords_like_settings
    def wait(
        self,
        *,
        irradiance: Sequence[float] | None = None,
        temperature: Sequence[float] | None = None,
        steady_for: DurationLike = 0.0,
        timeout: DurationLike | None = None,
        on_timeout: Literal["skip", "continue"] = "skip",
        do: Literal["wait"] = "wait",
    ) -> bool:
        """Wait for conditions. Give at least one of `irradiance`, `temperature` and `steady_for`.

        Parameters
        ----------
        irradiance : (float, float), optional
            The lowest and highest to accept. [W/m²]
        temperature : (float, float), optional
            The lowest and highest to accept. [°C]
        steady_for : float or str, default 0
            For how long both must have been steady, and in their ranges. [s]
        timeout : float or str, optional
            The longest to wait. By default there is no limit. [s]
        on_timeout, do : str
            Let a plan's step be passed with `**`. Here they have no effect: act on the result instead.

        Returns
        -------
        bool
            Whether the conditions came about before the timeout or a stop.

        Raises
        ------
        InputError
            If a range is given for a sensor that the bench lacks.
        """
        keys = {
            "do": do,
            "irradiance": irradiance,
            "temperature": temperature,
            "steady_for": steady_for,
            "timeout": timeout,
            "on_timeout": on_timeout,
        }
        step = WaitStep.parse(keys)
        return step.wait(self, step.timeout)

    @keywords_like_settings
    def grid(
        self,
        *,
        conditions: Sequence[Sequence[float]] | None = None,
        irradiance_tolerance: float = IRRADIANCE_TOLERANCE,
        temperature_tolerance: float = TEMPERATURE_TOLERANCE,
        steady_for: DurationLike = 5.0,
        timeout: DurationLike | None = None,
        trust_sensors: bool = False,
        points: int = 100,
        spacing: Literal["knee", "linear"] = "knee",
        min_voltage: float | None = None,
        max_voltage: float | None = None,
        settling_time: float | None = None,
        scan_rate: float | None = None,
        mode: Literal["step", "list"] = STEP_UNLESS_TOO_SLOW,
        current_steps: bool = False,
        dark: bool = False,
        name: str = "",
        pre_bias: float | Literal["voc"] | None = None,
        pre_bias_time: DurationLike | None = None,
        stop_current: float | None = None,
        current_limit: float | None = None,
        do: Literal["grid"] = "grid",
    ) -> list[Condition]:
        """Take a curve at each condition that the run lacks for this module and sample, as it comes about.

        Parameters
        ----------
        conditions : list of (float, float), optional
            Pairs of irradiance and temperature. By default the matrix of IEC 61853-1. [W/m², °C]
        irradiance_tolerance : float, default 0.04
            How far a curve may be from a condition. [fraction of its irradiance]
        temperature_tolerance : float, default 2
            How far a curve may be from a condition. [K]
        steady_for : float or str, default 5
            For how long both must have been steady before a sweep. [s]
        timeout : float or str, optional
            The longest to go on. By default until the grid is complete. [s]
        trust_sensors : bool, default False
            Also count curves that disagree with the sensors or the datasheet, as a damaged module's do.
        points, spacing, min_voltage, max_voltage, settling_time, scan_rate, mode, current_steps, dark, name
            The shape of each sweep, as in `Session.sweep`.
        pre_bias, pre_bias_time, stop_current, current_limit : optional
            Likewise.
        do : "grid"
            Lets a plan's step be passed with `**`.

        Returns
        -------
        list of (float, float)
            The conditions still missing at the end. [W/m², °C]

        Raises
        ------
        InputError
            If the bench lacks an irradiance or a temperature sensor.
        InstrumentError, StorageError
            As `Bench.sweep` does.
        """
        keys = {
            "do": do,
            "conditions": conditions,
            "irradiance_tolerance": irradiance_tolerance,
            "temperature_tolerance": temperature_tolerance,
            "steady_for": steady_for,
            "timeout": timeout,
            "trust_sensors": trust_sensors,
            "points": points,
            "spacing": spacing,
            "min_voltage": min_voltage,
            "max_voltage": max_voltage,
            "settling_time": settling_time,
            "scan_rate": scan_rate,
            "mode": mode,
            "current_steps": current_steps,
            "dark": dark,
            "name": name,
            "pre_bias": pre_bias,
            "pre_bias_time": pre_bias_time,
            "stop_current": stop_current,
            "current_limit": current_limit,
        }
        step = GridStep.parse(keys)
        return step.collect(self, step.timeout)
