"""Runs the first-contact check, from connecting to the transcript's last line."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from drivers.errors import InstrumentError, OutputMayBeOnError
from drivers.transport.visa import Traffic
from fitting.errors import InputError
from labapp.acquisition import checkup
from labapp.acquisition.bench import Bench
from labapp.acquisition.events import Notice, OutputChanged
from labapp.acquisition.first_contact import wiring
from labapp.acquisition.first_contact.loading import Loading
from labapp.acquisition.first_contact.probe import Ended, Findings, Probe
from labapp.acquisition.first_contact.results import (
    CONNECTION,
    CONSENT,
    DEVICE,
    SOURCE_CHECKS,
    CheckResult,
    ContactReport,
    Timing,
)
from labapp.core.device import Device
from labapp.core.encodings import printable
from labapp.core.host.names import check_new_name
from labapp.core.paths import user_runs
from labapp.settings.bench import BenchLike, BenchSettings, load_bench
from labapp.settings.cell import Cell

log = logging.getLogger("labapp")
ContactListener = Callable[[CheckResult | OutputChanged | Notice], object]

_VOLTAGE_HEADROOM = 1.25  # over the Voc that was found
_MOST_SMU_CURRENT = 0.1  # A


def check_first_contact(
    bench: BenchLike,
    *,
    consent: bool,
    transcript: str | PathLike[str] | None = None,
    stop: threading.Event | None = None,
    listener: ContactListener | None = None,
) -> ContactReport:
    """Try a bench on any lit cell or module: its wiring, its timing, its off state and its sensors.

    This switches the output on, just below the device's Voc and within the bench's limits. It needs no datasheet
    and no sensors. A failure that makes going on unsafe ends it. However it ends, the output is switched off.

    Parameters
    ----------
    bench : str, path or BenchSettings
        A TOML file, or the name of a shipped or saved bench. It must not be open.
    consent : bool
        True says that a lit device is connected, and that the output may be switched on.
    transcript : str or path, optional
        The file to which the traffic and the results are appended. By default a new one, in `checks` in the
        folder of the window's runs.
    stop : threading.Event, optional
        Setting it ends the check early.
    listener : callable, optional
        Called with each `CheckResult` as it comes, and with the events `OutputChanged` and `Notice`. A notice
        that switching off is held up comes on another thread.

    Returns
    -------
    ContactReport
        An instrument's error is a failed result in it.

    Raises
    ------
    InputError
        Without consent, for a mistake in the bench file, or if the transcript cannot be written.
    OutputMayBeOnError
        If the source could not be confirmed off.
    """
    if consent is not True:
        raise InputError(f"{CONSENT} Give consent=True to go ahead.")
    settings = load_bench(bench)
    path = prepare_transcript(transcript)
    with checkup.transcript(path) as traffic:
        assert traffic is not None
        check = _Check(settings, traffic, stop or threading.Event(), listener)
        try:
            check.run()
        except BaseException as error:
            check.record(f"Ended by {type(error).__name__}. {error}")
            error.add_note(f"The transcript is in {path}.")
            raise
        report = check.report(path)
        check.record(report.summary)
        if report.offer:
            check.record(f"For [source] in the bench file: {report.offer}.")
    return report


def prepare_transcript(chosen: str | PathLike[str] | None) -> Path:
    """The transcript's full path, once it is known that the file can be written."""
    if chosen is None:
        path = user_runs() / "checks" / time.strftime("first-contact-%Y-%m-%d-%H%M%S.txt")
    else:
        path = Path(chosen).absolute()
    try:
        if chosen is None:
            path.parent.mkdir(parents=True, exist_ok=True)
        check_new_name(path)
        path.open("a").close()
    except OSError as error:
        raise InputError(f"Cannot write the transcript {path}: {error.strerror}.") from error
    return path


def _through_the_switch(bench: Bench) -> AbstractContextManager[None]:
    """Connects the channel of the bench's first device, or else the switch's first, if it has a switch."""
    switch = bench.settings.switch
    if switch is None:
        return nullcontext()
    listed = [device.channel for device in bench.settings.listed_devices() if device.channel]
    channel = listed[0] if listed else switch.relays[0]
    return bench.connected(Device(name=f"The device on {channel}", channel=channel))


def _usual_polarity(settings: BenchSettings) -> Cell:
    """That of the bench's first device, or else of its defaults. Their limits play no part."""
    first = next(iter(settings.listed_devices()), settings.device_defaults)
    return Cell(polarity=(first and first.polarity) or "normal")


@dataclass
class _Check:
    settings: BenchSettings
    traffic: Traffic
    stop: threading.Event
    listener: ContactListener | None

    def __post_init__(self) -> None:
        self._findings = Findings(self._pass_on)
        self._loading: Loading | None = None

    def record(self, text: str) -> None:
        self.traffic("check", "=", printable(text))

    def _pass_on(self, event: object) -> None:
        if isinstance(event, CheckResult):
            self.record(str(event))
        if self.listener and isinstance(event, CheckResult | OutputChanged | Notice):
            self.listener(event)

    def _warn_of_switch_off(self, text: str) -> None:
        """Called on another thread while switching off is held up, and once more if it then succeeds."""
        self.record(text)
        self._pass_on(Notice("switch_off", text))
        log.warning("%s", text)

    def run(self) -> None:
        try:
            with suppress(Ended):
                self._read_each_instrument()
                self._try_source()
        except OutputMayBeOnError:
            raise
        except (InstrumentError, InputError) as error:
            text = " ".join([str(error), *getattr(error, "__notes__", ())])
            self._findings.tell(self._findings.step, "failed", text)

    def _read_each_instrument(self) -> None:
        """The source comes first, as connecting switches it off. One failure does not hide the rest."""
        tell = self._findings.tell
        with checkup.instruments_of(self.settings, self.traffic) as instruments:
            is_connected = False
            try:
                source = instruments.source()
            except OutputMayBeOnError:
                raise
            except (InstrumentError, InputError) as error:
                tell(CONNECTION, "failed", str(error))
            else:
                is_connected = True
                held = [f"It was holding an error: {error}." for error in instruments.held_errors["source"]]
                tell(CONNECTION, "passed", " ".join([f"{source.identity.text} answers.", *held]))
            for name, sensor in self.settings.sensors.items():
                if self.stop.is_set():
                    break
                finding = checkup.check_role(instruments, self.settings, name)
                title = f"{name} sensor"
                if not finding.ok:
                    tell(title, "failed", finding.message)
                elif sensor.kind == "fixed":
                    tell(
                        title, "could not tell", f"{finding.reading} is typed in, not measured. Keep it true."
                    )
                else:
                    tell(
                        title,
                        "passed",
                        f"It reads {finding.reading}. Is that what you expect? If not, check its calibration.",
                    )
        if not is_connected or self.stop.is_set():
            raise Ended

    def _try_source(self) -> None:
        self._findings.step = DEVICE
        source = self.settings.source.model_copy(update={"update_interval": None})  # that is to be measured
        settings = self.settings.model_copy(update={"source": source})
        if settings.limits.temperature is None:  # else the sensors are needed, to keep that limit
            settings = settings.model_copy(update={"sensors": {}})
        with (
            Bench(settings, self.traffic) as bench,
            _through_the_switch(bench),
            bench.operating(None, None, self.stop, _usual_polarity(settings)) as (_, stopping),
        ):
            bench.subscribe(self._pass_on)
            bench.source.warn = self._warn_of_switch_off
            with suppress(Ended):  # in here, so that a signal then takes its course
                self._try_on_device(Probe(bench, stopping, self._findings))

    def _try_on_device(self, probe: Probe) -> None:
        source = probe.bench.source
        found = wiring.find_device(probe)
        corner_voltage, most_current = source.envelope.corner_for(found.voltage)
        voltage = min(_VOLTAGE_HEADROOM * found.voltage, corner_voltage, probe.highest_voltage)
        probe.require_going()
        with probe.output(voltage, _MOST_SMU_CURRENT if source.FOUR_QUADRANT else most_current) as output:
            if source.FOUR_QUADRANT:
                wiring.prove_smu_sense_leads(probe, output)
            else:
                output.find_voc()
            probe.require_going()
            if not output.voc:
                raise self._findings.fatal(
                    DEVICE, "Its voltage has gone. Keep the light on, and check the leads."
                )
            self._loading = Loading(probe, output, offset=found.current)
            self._loading.run()

    def report(self, transcript: Path) -> ContactReport:
        results = tuple(self._findings.results)
        told = {result.name for result in results}
        skipped = tuple(name for name in SOURCE_CHECKS if name not in told)
        failed = [result.name for result in results if result.verdict == "failed"]
        source_passed = not skipped and not set(failed) & set(SOURCE_CHECKS)
        return ContactReport(
            passed=not failed and not skipped,
            summary=self._summary(failed, skipped),
            results=results,
            skipped=skipped,
            timing=self._loading.timing if self._loading else Timing(),
            offer=self._loading.offer if self._loading and source_passed else None,
            output_may_be_on=self._findings.output_may_be_on,
            transcript=transcript,
        )

    def _summary(self, failed: list[str], skipped: tuple[str, ...]) -> str:
        unproved = [result.name for result in self._findings.results if result.verdict == "could not tell"]
        sentences = []
        if self._findings.output_may_be_on:
            sentences.append("THE OUTPUT MAY STILL BE ON.")
        if failed:
            sentences.append(f"Failed: {', '.join(failed)}.")
        elif not skipped:
            sentences.append("Nothing failed." if unproved else "Everything passed.")
        elif self.stop.is_set():
            sentences.append("Stopped.")
        if unproved:
            sentences.append(f"Could not tell: {', '.join(unproved)}.")
        if skipped:
            sentences.append(f"Not checked: {', '.join(skipped)}.")
        return " ".join(sentences)
