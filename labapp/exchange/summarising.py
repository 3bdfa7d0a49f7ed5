"""Gathers the devices of runs and other programs' files, and summarises them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from numbers import Real

from fitting.curvefit.per_area import efficiency
from fitting.errors import InputError
from fitting.progress import Progress
from labapp.analysis.contacts import Contact, devices_of
from labapp.analysis.failures import Failures
from labapp.analysis.filing import Recorded, filed_contacts, recorded_names, specimen_checked
from labapp.analysis.fit_memory import FitMemory
from labapp.analysis.stability import Stability, stabilities_of
from labapp.analysis.steady_state import SteadyState, seeks_steady_state, steady_states_of
from labapp.analysis.summarise.devices import DeviceResult, HoldSpan, Scan, Sorter
from labapp.analysis.summarise.doubts import listed
from labapp.analysis.summarise.summary import Summary, require_grouping, summary_of
from labapp.core.hold import TRACKED
from labapp.core.selection import Selection
from labapp.core.specimen import Specimen, imported_from, specimen_of
from labapp.exchange.entries import Entry, Sources, entries_of, open_all
from labapp.exchange.reading import CurveFile, WithArea, fills_gaps, snapshots_among
from labapp.exchange.table.options import ReadOptions
from labapp.presentation.holds import hold_name
from labapp.storage.snapshot import Snapshot


def summarise(
    sources: Sources,
    by: str = "group",
    *,
    scan: str = "last",
    control: str | None = None,
    stated_irradiance: float | None = None,
    reading: ReadOptions | None = None,
    progress: Progress | None = None,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> Summary:
    """Find the statistics of efficiency, Voc, Jsc, FF and hysteresis, by group and direction.

    Each device counts once in each direction. Dead devices are counted and named. Dark, incomplete, corrected
    and failed curves are left out, and the result says how many.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, exports, or other programs' curve files.
    by : str
        "group", "substrate", "device", "sample" or "file".
    scan : str
        Which of a device's sound scans in one direction counts: the "last", the "first" or the "best".
    control : str, optional
        The group that the others are compared with. By default one called "control" or "reference", else the first.
    stated_irradiance : float, optional
        The irradiance of every curve, in place of what the files say. [W/m²]
    reading : ReadOptions, optional
        How to read the files, and the devices' area.
    progress : callable, optional
        Called with the fraction done. Returning True cancels.
    curves, since, until, irradiance, temperature, verdict, only : optional
        Which curves to take, as for `export`.

    Returns
    -------
    Summary
        `records()` gives its rows as plain values, and `save_summary` writes its table or its box plots.

    Raises
    ------
    InputError
        If no curve is chosen, a source cannot be read, or `by`, `scan` or `control` names nothing.
    """
    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)
    if stated_irradiance is not None and not (
        isinstance(stated_irradiance, Real) and 0 < stated_irradiance < math.inf
    ):
        raise InputError(f"The irradiance must be a number above 0 W/m², not {stated_irradiance!r}.")
    with open_all(sources, reading) as files:
        batch = Batch(files, selection, by, scan)
        batch.read(progress, stated_irradiance)
        return batch.summary(control)


class Batch:
    """Notes each chosen curve of some files, and then adds what their runs know of the devices."""

    def __init__(
        self, files: Sequence[CurveFile], selection: Selection, by: str = "group", scan: str = "last"
    ) -> None:
        require_grouping(by)
        self._files = files
        self._selection = selection
        self._by = by
        self._scan = scan
        self._stated_irradiance: float | None = None
        self._sorter = Sorter(scan, is_per_file=by == "file")
        names = [file.path.name for file in files]
        self._labels = names if len(set(names)) == len(names) else [str(file.path) for file in files]
        self._runs = {place: run for place, file in enumerate(files) for run in snapshots_among([file])}
        self._recorded = {place: recorded_names(run) for place, run in self._runs.items()}
        self._measured: dict[int, dict[Recorded, DeviceResult]] = {place: {} for place in self._runs}
        self._by_specimen: dict[int, dict[Specimen, DeviceResult]] = {place: {} for place in self._runs}

    @property
    def is_empty(self) -> bool:
        """Whether the files have neither a curve nor a dead device."""
        contacts = (one for run in self._runs.values() for one in filed_contacts(run).values())
        return not any(file.count for file in self._files) and not any(one.is_dead for one in contacts)

    def read(
        self,
        progress: Progress | None = None,
        irradiance: float | None = None,
        memory: FitMemory | None = None,
    ) -> None:
        """Note all the chosen curves, fitted at this `irradiance` [W/m²] if one is given."""
        self._stated_irradiance = irradiance
        if any(file.count for file in self._files) or self.is_empty:  # which `entries_of` refuses
            for entry in entries_of(
                self._files, self._selection, progress, irradiance=irradiance, memory=memory
            ):
                self.note(entry)

    def note(self, entry: Entry) -> Entry:
        """Returns the entry, so that others can go through the same curves."""
        place, number = entry.file_place, entry.number_in_file
        label = self._labels[place]
        scan = Scan(entry.curve, entry.fit, label, number, isinstance(entry.settings.get("irradiance"), Real))
        if place not in self._runs:
            self._sorter.add(scan, label)
            return entry
        device = self._sorter.add(scan, imported_from(entry.curve) or label)
        self._by_specimen[place][specimen_of(entry.curve)] = device
        if not imported_from(entry.curve):
            recorded = self._recorded[place][number - 1]
            self._measured[place][recorded] = device
            device.recorded.add(recorded)
        return entry

    def summary(self, control: str | None = None) -> Summary:
        """Of the curves noted."""
        remarks = []
        for place, run in self._runs.items():
            remarks += self._add_contacts(place, run)
            self._add_holds(place, run)
            self._add_failures(place, run)
        return summary_of(self._sorter.finish(), self._by, self._scan, control, remarks)

    def add_stability(self) -> None:
        """Give each device noted its T95 and T80. Those are of its whole run, so a choice of times gets none."""
        if self._selection.since is not None or self._selection.until is not None:
            return
        for place, run in self._runs.items():
            devices = {_filed_as(specimen): device for specimen, device in self._by_specimen[place].items()}
            for found in stabilities_of(run):
                if device := devices.get(_filed_as(found)):
                    device.stability.append(found)

    def _add_contacts(self, place: int, run: Snapshot) -> list[str]:
        """Give each device its check, and add the dead ones that have no curve. Returns remarks on the rest."""
        contacts = filed_contacts(run)
        is_simulated = bool(run.simulated().any())
        samples = {specimen.sample for specimen in self._by_specimen[place]}
        sample = (
            samples.pop() if len(samples) == 1 else ""
        )  # a check names none, but the run's only one is its
        not_chosen = []
        for recorded, contact in contacts.items():
            device = self._measured[place].get(recorded)
            if device is None and contact.is_dead and self._is_chosen(contact):
                specimen = replace(specimen_checked(contact), sample=sample, is_simulated=is_simulated)
                device = self._sorter.device_of(specimen, self._labels[place])
                device.recorded.add(recorded)
            if device is None and contact.is_dead:
                not_chosen.append(contact.device)
            elif device and (device.contact is None or contact.time >= device.contact.time):
                device.contact = contact
        remarks = []
        if not_chosen:
            remarks.append(f"Dead, but not among those chosen: {listed(not_chosen)}.")
        met = {name for name, _, _ in self._recorded[place]}
        met |= {recorded[0] for recorded, contact in contacts.items() if contact.is_dead}
        if unmeasured := [device.name for device in devices_of(run) if device.name not in met]:
            remarks.append(f"On the list, but never scanned: {listed(unmeasured)}.")
        return remarks

    def _add_holds(self, place: int, run: Snapshot) -> None:
        """Give each device its holds and steady states."""
        devices = self._by_specimen[place]
        seeking = []
        for hold in run.each_hold():
            if hold.specimen not in devices or not self._selection.covers(hold.started):
                continue
            if seeks_steady_state(hold):
                seeking.append(hold)
            is_tracking = hold.at == TRACKED and not seeks_steady_state(hold)
            span = HoldSpan(
                hold_name(hold.at, hold.method), hold.started + hold.duration, hold.duration, is_tracking
            )
            devices[hold.specimen].holds.append(span)
        for hold, result in zip(seeking, steady_states_of(run, seeking), strict=True):
            devices[hold.specimen].add_steady_state(self._as_stated(result, self._files[place]))

    def _add_failures(self, place: int, run: Snapshot) -> None:
        """Mark the devices that gave nothing after their last sound scan. A lit curve's fault is the sorter's."""
        failures = Failures(run, (curve for curve in run.outlines() if not curve.dark))
        devices = self._by_specimen[place]
        for specimen, device in devices.items():
            is_told_apart = bool(specimen.device) or len(devices) == 1  # a failure names no sample
            if device.last_sound is None or not is_told_apart:
                continue
            # An event keeps the names that it was logged under.
            former = [
                replace(specimen, device=one[0], substrate=one[1], group=one[2]) for one in device.recorded
            ]
            times = [failures.first_after(one, device.last_sound) for one in (specimen, *former)]
            if any(time is not None and self._selection.covers(time) for time in times):
                device.has_failed_since = True

    def _as_stated(self, result: SteadyState, file: CurveFile) -> SteadyState:
        """With the area and the irradiance that the user gave the scans, so that their efficiencies compare."""
        given_area = file.area if isinstance(file, WithArea) else None
        if fills_gaps(file):
            area, light = result.area or given_area, result.irradiance or self._stated_irradiance
        else:
            area, light = given_area or result.area, self._stated_irradiance or result.irradiance
        return replace(result, area=area, irradiance=light, efficiency=efficiency(result.pmp, light, area))

    def _is_chosen(self, contact: Contact) -> bool:
        """A check has no number, so a choice of numbers leaves it out."""
        selection = self._selection
        is_named = selection.only is None or bool(selection.names_met_by(specimen_checked(contact)))
        return selection.curves is None and is_named and selection.covers(contact.time)


def _filed_as(one: Specimen | Stability) -> tuple[str, ...]:
    return one.device, one.substrate, one.group, one.sample
