"""A bench: one source and its sensors, open and logging."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from drivers.transport.visa import Traffic
from labapp.acquisition.bench_core import BenchCore
from labapp.acquisition.curve_taking import take_curve
from labapp.acquisition.events import Notice
from labapp.acquisition.lamp import memory
from labapp.acquisition.lamp.setting import LampRequest, ReferenceCellLike
from labapp.acquisition.lamp_calls import set_lamp
from labapp.acquisition.stand import Ask
from labapp.acquisition.stopping import Stop
from labapp.core.curve import Curve
from labapp.core.device import Device
from labapp.core.keywords import keywords_like_settings
from labapp.settings.bench import DEFAULT_BENCH, BenchLike, load_bench
from labapp.settings.cell import Cell
from labapp.settings.lamp import LampSetting
from labapp.settings.library import ModuleLike
from labapp.settings.sweep import STEP_UNLESS_TOO_SLOW, SweepSettings
from labapp.storage.run import Run


def open_bench(bench: BenchLike = DEFAULT_BENCH, *, traffic: Traffic | None = None) -> "Bench":
    """Connect to a bench's instruments, and start reading its sensors.

    The source is switched off first, and then reset. A simulated bench starts its own instruments.

    Parameters
    ----------
    bench : str, path or BenchSettings, default "sim-load"
        A TOML file, or the name of a shipped or saved bench.
    traffic : callable, optional
        Called with the address, the direction and the text of every message to and from the instruments.

    Returns
    -------
    Bench
        Use it in a `with` block, or call its `close`.

    Raises
    ------
    InputError
        If there is no such bench, its file has a mistake, or another labapp program is using its source.
    InstrumentError
        If an instrument does not answer, or is not the one expected.
    OutputMayBeOnError
        If the source answers, but cannot be confirmed off.
    """
    return Bench(load_bench(bench), traffic)


class Bench(BenchCore):
    """One source and its sensors, connected. Get one from `open_bench`.

    Sensors are read on their own threads from opening to closing. The output is on only within a call.

    Attributes
    ----------
    settings : BenchSettings
        What the bench file says.
    module : Datasheet or None
        The device that is measured unless a call names another.
    cell : Cell
        The range, current limit and polarity that hold for the measurement under way.
    source : Source
        The driver of the SMU or electronic load.
    loggers : dict of SensorLogger
        By the sensor's name in the bench file.
    clock : Clock
        The source of all time stamps.
    last_curve : Curve or None
        The latest curve, even if its sweep ended in an exception.
    simulator : SimulatedBench or None
        The simulated instruments, devices and sky, if the bench is simulated.
    was_signalled : bool
        Whether Ctrl-C or another signal came during the latest measurement. An error takes the signal's place,
        so do not try again after one if this is set.
    """

    @contextmanager
    def connected(
        self,
        device: Device,
        *,
        ask: Ask | None = None,
        stop: threading.Event | None = None,
        patient: bool = False,
    ) -> Iterator[None]:
        """Measure this device within a `with` block. A switch closes its relays, and opens them at the end.

        Parameters
        ----------
        device : Device
            Its name, group, area and datasheet go with all that is measured in the block.
        ask : callable, optional
            With no switch, such as `input`: asks the operator to connect it. By default it is taken as connected.
        stop : threading.Event, optional
            Setting it ends the wait, and turns the light off after the block.
        patient : bool, default False
            Only tell of an instrument that is lost as the block begins or ends. Each measurement tries again.

        Raises
        ------
        InputError, InstrumentError
            If the switch lacks its channel, the output is not confirmed off, or the relays do not obey.
        """
        with self.stand.connected(device, ask, Stop(stop), self._sole_use, self._busy, patient=patient):
            yield

    def set_light(self, on: bool, *, ask: Ask | None = None, stop: threading.Event | None = None) -> None:
        """Work the shutter or lamp, and wait until the light is steady. Each measurement does so as it needs.

        Parameters
        ----------
        on : bool
            True for light, and False for dark.
        ask : callable, optional
            With no shutter, such as `input`: asks the operator to cover the device, and later to uncover it.
        stop : threading.Event, optional
            Setting it ends the wait.
        """
        with self._sole_use():
            self.stand.set_light(on, ask, Stop(stop))

    @keywords_like_settings
    def sweep(
        self,
        module: ModuleLike | None = None,
        *,
        into: Run | None = None,
        stop: threading.Event | None = None,
        direction: Literal["reverse", "forward"] = "reverse",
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
        pre_bias_time: float | None = None,
        stop_current: float | None = None,
        current_limit: float | None = None,
        polarity: Literal["normal", "inverted"] = "normal",
        sample: str = "",
        operator: str = "",
        area: float | None = None,
        notes: str = "",
        spectral_mismatch: float | None = None,
        irradiance: float | None = None,
    ) -> Curve:
        """Measure one curve.

        However it ends, the output is switched off first, and the points taken are kept: in `into`, and as
        `last_curve`.

        Parameters
        ----------
        module : str, path or Datasheet, optional
            The device's datasheet, or its name or file. By default the bench's own.
        into : Run, optional
            A run that is open for writing. The curve is safe on disk there on return.
        stop : threading.Event, optional
            Setting it ends the sweep early, with an incomplete curve.
        direction : {"reverse", "forward"}, default "reverse"
            "reverse" runs from Voc towards 0 V.
        points : int, default 100
            The number of points in a curve, at least 2.
        spacing : {"knee", "linear"}, default "knee"
            "knee" covers the knee and both ends well; "linear" is even in voltage.
        min_voltage, max_voltage : float, optional
            The ends of the sweep. By default it covers the whole curve. [V]
        settling_time : float, optional
            The wait between setting a point and reading it. By default the bench's. [s]
        scan_rate : float, optional
            Replaces `settling_time`, and spaces the points evenly. To reach it, an SMU shortens `nplc` and turns
            `auto_zero` off, unless the bench file gives them. [V/s]
        mode : {"step", "list"}, default "step"
            A "list" runs on an SMU's own clock. If no mode is given, a scan rate too fast for steps uses one.
        current_steps : bool, default False
            Take a load through the steep end, near Voc, at constant current.
        dark : bool, default False
            Drive an unlit device from an SMU, without measuring Voc first.
        name : str, default ""
            A name for the curve.
        pre_bias : float or "voc", optional
            Where the device is held just before the scan, with no switch-off in between. By default at Voc. [V]
        pre_bias_time : float, optional
            For how long. [s]
        stop_current : float, optional
            The most that the device is to take past Voc. A forward scan ends there, complete, and a reverse one
            starts no higher. [A]
        current_limit : float, optional
            The most that may flow either way. With `max_voltage` it describes a cell, which needs no datasheet
            and does not get the bench's. [A]
        polarity : {"normal", "inverted"}, default "normal"
            An inverted device has its negative side on an SMU's HI. Its curve is stored like any other.
        sample, operator, notes : str, default ""
            Stored with each curve: which specimen it is, who measured it, and anything else.
        area : float, optional
            The device's area. By default the datasheet's. [cm²]
        spectral_mismatch : float, optional
            M, by which the irradiance is multiplied. It replaces that of the lamp's setting or of the bench.
        irradiance : float, optional
            The lamp's, as stated: 1000 for one sun. A sensor or a setting of the lamp takes precedence. [W/m²]

        Returns
        -------
        Curve
            With no light, a dark curve of the one open-circuit point.

        Raises
        ------
        InputError
            For an unknown keyword or an impossible value, or if the bench is closed or already measuring.
        InstrumentError
            If the device is beyond the bench's limits or wired wrongly, the source fails, the watchdog trips, or
            the computer sleeps.
        OutputMayBeOnError
            If the source could not be confirmed off.
        StorageError
            If the run cannot take the curve. The message names the file that its points were rescued to.
        """
        keys = {
            "direction": direction,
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
            "polarity": polarity,
            "irradiance": irradiance,
            "sample": sample,
            "operator": operator,
            "area": area,
            "notes": notes,
            "spectral_mismatch": spectral_mismatch,
        }
        chosen = SweepSettings.parse(keys)
        return self.take_curve(chosen, Cell(polarity=chosen.polarity), module, into, stop)

    def take_curve(
        self,
        chosen: SweepSettings,
        cell: Cell,
        module: ModuleLike | None,
        into: Run | None,
        stop: threading.Event | None,
        order: str | None = None,
    ) -> Curve:
        """As `sweep`, with checked settings and within `cell`. `order` is its pair's, such as "reverse-forward"."""
        return take_curve(self, chosen, cell, module, into, stop, order)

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
        stop: threading.Event | None = None,
    ) -> LampSetting | None:
        """Measure a solar simulator with a reference cell that is connected to the source.

        Each reading is published as a `LampRead`. An accepted setting gives its irradiance to the lit curves that
        follow on this bench, in other programs too. However it ends, the output is switched off first.

        Parameters
        ----------
        reference_cell : float or dict, optional
            Its calibrated Isc [A], or keys of the bench file's `[lamp.reference_cell]`. By default the bench's.
        spectral_mismatch : float, optional
            M of the devices to come. It counts in the suns, and is kept for their curves. By default the bench's.
        temperature : float, optional
            The reference cell's. By default the reading of the bench's sensor. [°C]
        suns : float, default 1
            What the lamp is aimed at. The current range reaches a quarter beyond it.
        accept : threading.Event, optional
            Setting it accepts the mean of the next five readings. If they are unsound it is cleared again, with a
            `Notice` "lamp_refused".
        accept_after : float, optional
            Accept by itself after this time. With no `accept`, the default is 0. [s]
        stop : threading.Event, optional
            Setting it ends the readings.

        Returns
        -------
        LampSetting or None
            None if it was stopped. Any earlier setting then stays.

        Raises
        ------
        InputError, InstrumentError, OutputMayBeOnError
            As `Bench.sweep` does. The second also on a load, or if readings that it accepts by itself are unsound.
        """
        request = LampRequest.on(
            self.settings,
            reference_cell,
            spectral_mismatch=spectral_mismatch,
            temperature=temperature,
            suns=suns,
            accept_after=accept_after,
        )
        return set_lamp(self, request, accept, stop)

    def clear_lamp(self) -> None:
        """Forget the solar simulator's setting. Curves that have it keep it."""
        if memory.forget(self.settings):
            self.publish(Notice("lamp", "The lamp's setting is cleared."))
