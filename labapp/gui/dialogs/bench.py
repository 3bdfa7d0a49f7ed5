"""Sets up a bench without editing a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QTabWidget, QWidget

from fitting.errors import InputError
from labapp.acquisition.first_contact.results import TimingOffer
from labapp.core.paths import library_files, user_settings
from labapp.exchange.library_entries import save_entry
from labapp.gui.dialogs.base import Dialog
from labapp.gui.dialogs.bench_forms import (
    GENERAL,
    LIMITS,
    RATING,
    merged,
    model_choices,
    relevant_keys,
    sensor_form,
    source_form,
    unlisted_form,
)
from labapp.gui.dialogs.calibration_forms import CalibrationPage
from labapp.gui.dialogs.first_contact import FirstContactDialog
from labapp.gui.dialogs.stand_forms import StandPage
from labapp.gui.forms import Form
from labapp.gui.station import Station
from labapp.gui.tables import TextTable
from labapp.gui.widgets import column, panel, row, scrolling
from labapp.presentation.calibration import bench_warnings
from labapp.settings import sensor
from labapp.settings.bench import BenchSettings, load_bench

if TYPE_CHECKING:
    from labapp.acquisition.checkup import Finding

_HEIGHT_WITH_RATING = 700  # pixels, which a screen of 768 still holds
_FINDINGS_HEIGHT = 110  # pixels, for three instruments
_ROW_HEIGHT = 24  # pixels
_SENSORS = {name: name for name in sensor.CONDITIONS} | {sensor.REAR: "irradiance"}  # and what each measures


class BenchDialog(Dialog):
    """Edits, tests and saves a bench. Settings of the bench's file that it has no field for are kept."""

    saved = pyqtSignal(str, arguments=["name"])

    def __init__(self, parent: QWidget, station: Station, name: str) -> None:
        from drivers.catalogue import METERS, SOURCES

        super().__init__(parent, "Set up a bench")
        self._station = station
        self._calibration_warnings: list[str] = []  # of the bench that was last tested
        self.general = Form(GENERAL)
        self.limits = Form(LIMITS)
        self.source = source_form(model_choices(SOURCES))
        self.unlisted = unlisted_form(SOURCES)
        self._unlisted_panel = panel(column(self.unlisted), "Unlisted model")
        self.first_contact: FirstContactDialog | None = None
        self.sensors = {
            name: sensor_form(quantity, model_choices(METERS)) for name, quantity in _SENSORS.items()
        }
        self.calibration = CalibrationPage(_SENSORS)
        self.stand = StandPage()
        self.pages = QTabWidget()
        self.findings = TextTable(["Instrument", "Result", "Identity"])
        self.findings.hide()
        self.test_button = self.action(
            "Test", self.test, "Reads each instrument once, with every output off."
        )
        self.check_button = self.action(
            "First-contact check…",
            self.check_first_contact,
            "Proves the wiring and measures the timing, on any lit device. It asks before it switches on.",
        )
        self.search_button = self.action(
            "Search for instruments", self.search, "This broadcasts on the local network."
        )
        self.save_button = self.action("Save and use", self.save)
        self._lay_out_forms()
        self._load(name)

    def _lay_out_forms(self) -> None:
        irradiance_sensor = panel(column(self.sensors["irradiance"]), "Irradiance sensor")
        rear_sensor = panel(column(self.sensors[sensor.REAR]), "Rear irradiance sensor, for bifacial modules")
        temperature_sensor = panel(column(self.sensors["temperature"]), "Temperature sensor")
        forms = scrolling(
            row(
                column(
                    panel(column(self.general), "Bench"),
                    panel(column(self.source), "SMU or electronic load"),
                    self._unlisted_panel,
                    None,
                ),
                column(irradiance_sensor, rear_sensor, None),
                column(temperature_sensor, panel(column(self.limits), "Your limits"), None),
            )
        )
        self.pages.addTab(forms, "Instruments")
        self.pages.addTab(scrolling(self.calibration.layout()), "Calibration and uncertainty")
        self.pages.addTab(scrolling(column(self.stand)), "Switch and shutter")
        self.lay_out(
            column(self.pages, self.findings, grow=self.pages),
            self.search_button,
            self.test_button,
            self.check_button,
            self.save_button,
        )
        self.resize(1240, 630)

    def _load(self, name: str) -> None:
        try:
            self._original = load_bench(name).model_dump(
                exclude_unset=True, exclude_none=True, exclude={"name"}
            )
        except InputError as error:
            self._original = {}
            self.message.warn(str(error))
        is_own = library_files("benches").get(name, Path()).parent == user_settings() / "benches"
        self._own_name = name if is_own else None
        is_simulated = "simulation" in self._original
        self.general.fill(
            self._original | {"name": name if is_own else "my-bench", "simulated": is_own and is_simulated}
        )
        self.limits.fill(self._original.get("limits", {}))
        if is_simulated and not is_own:  # the simulator's pace and calibration are nobody's
            self._original = {"source": {}, "simulation": self._original["simulation"]}
        self.general.set("irradiance", self._original.get("lamp", {}).get("irradiance"))
        self.calibration.fill(self._original)
        self.stand.fill(self._original)
        source = self._original.get("source", {})
        self.source.fill(source)
        self.unlisted.fill({"driver": source.get("driver"), **source.get("rating", {})})
        self._unlisted_panel.setVisible("driver" in source or "rating" in source)
        for role, form in self.sensors.items():
            form.fill(self._original.get("sensors", {}).get(role, {}))
            form.edited.connect(self._show_relevant)
        self._show_relevant()

    def _show_relevant(self) -> None:
        for role, form in self.sensors.items():
            form.show_only(relevant_keys(_SENSORS[role], form.text("kind")))
            self.calibration.follow_kind(role, form.text("kind"))

    def table(self) -> dict[str, Any]:
        """The bench as its file would hold it."""
        general = self.general.values()
        sensors = dict(self._original.get("sensors", {}))
        for role, form in self.sensors.items():
            before = sensors.pop(role, {})
            kind = form.text("kind")
            if kind:
                entered = merged(before if before.get("kind") == kind else {}, form)
                sensors[role] = self.calibration.completed(role, entered)
        lamp = self._original.get("lamp", {}) | {"irradiance": general.get("irradiance")}
        table = {
            "module": general.get("module"),
            "source": self.calibration.completed("source", self._source_table()),
            "spectral_mismatch": general.get("spectral_mismatch"),
            "lamp": {key: value for key, value in lamp.items() if value is not None} or None,
            **{key: self._original.get(key) for key in ("devices", "device_defaults")},
            "sensors": sensors or None,
            **self.stand.tables(),
            "limits": merged(self._original.get("limits", {}), self.limits) or None,
            "uncertainty": self.calibration.uncertainty() or None,
            "simulation": self._original.get("simulation", {}) if general["simulated"] else None,
        }
        return {key: value for key, value in table.items() if value is not None}

    def _source_table(self) -> dict[str, Any]:
        source = merged(self._original.get("source", {}), self.source)
        source.pop("driver", None)
        rating_before = source.pop("rating", {})
        rating = self.unlisted.values()
        if "driver" in rating:
            source["driver"] = rating.pop("driver")
        if rating:
            missing = [field.label for field in RATING if field.key not in rating]
            if missing:
                raise InputError(f"Unlisted model: fill in {' and '.join(missing)} too.")
            source["rating"] = rating_before | rating
        return source

    def test(self) -> None:
        from labapp.acquisition.checkup import check_bench

        if self._station.busy:
            raise InputError("A measurement is under way. Test when it has ended.")
        settings = BenchSettings.parse(self.table())
        self._calibration_warnings = bench_warnings(settings)
        self.message.say("Testing…")

        def check(_: object) -> list["Finding"]:
            if not settings.simulation:
                self._station.release_instruments()
            return check_bench(settings)

        self.job.submit(check, self._show_findings)

    def _show_findings(self, findings: list["Finding"]) -> None:
        rows = []
        problems = list(self._calibration_warnings)
        for finding in findings:
            rows.append([finding.role, finding.reading if finding.ok else "FAILED", finding.identity])
            message = finding.message
            if finding.family_driver:
                message = self._offer_family(finding.identity, finding.family_driver)
            for text in (message, *finding.errors):
                if text:
                    problems.append(f"{finding.role.capitalize()}: {text}")
        self.findings.show_rows(rows)
        self.findings.setFixedHeight(_FINDINGS_HEIGHT + _ROW_HEIGHT * max(len(rows) - 3, 0))
        self.findings.show()
        if problems:
            self.message.warn(" ".join(problems))
        else:
            self.message.say("Every instrument answers.")

    def _offer_family(self, identity: str, driver: str) -> str:
        """Fill in the family's driver, and return the words that ask for the rating."""
        if not self.unlisted.text("driver"):
            self.unlisted.set("driver", driver)
        self._unlisted_panel.show()
        self.resize(self.width(), max(self.height(), _HEIGHT_WITH_RATING))
        self.unlisted.inputs["voltage"].setFocus()
        return (
            f"'{identity}' is not a listed model, but looks like a relative of those that the driver {driver} "
            "serves. To try that driver, fill in the instrument's rating under Unlisted model, and test again."
        )

    def check_first_contact(self) -> None:
        """Open the check on the bench as the forms have it now. Nothing is switched on before a further click."""
        settings = BenchSettings.parse(self.table() | {"name": self.general.text("name")})
        self.first_contact = FirstContactDialog(self, self._station, settings)
        self.first_contact.timing_taken.connect(self._take_timing)
        self.finished.connect(self.first_contact.reject)
        self.first_contact.open()

    def _take_timing(self, offer: TimingOffer) -> None:
        self.source.set("settling_time", offer.settling_time)
        self.source.set("update_interval", offer.update_interval)
        self.message.say("The measured timing is in the form. Save and use keeps it.")

    def search(self) -> None:
        from drivers.transport import discovery

        self.message.say("Searching…")
        self.job.submit(lambda _: discovery.find_instruments(), self._offer_addresses)

    def _offer_addresses(self, addresses: list[str]) -> None:
        for form in (self.source, *self.sensors.values(), self.stand.switch.form, self.stand.shutter.form):
            typed = form.text("address")
            form.inputs["address"].clear()
            form.inputs["address"].addItems(addresses)
            form.set("address", typed)
        self.message.say(
            f"Found {len(addresses)}, now in the address lists. Raw sockets and Modbus sensors never "
            "show up; type those in."
        )

    def save(self) -> None:
        name = self.general.text("name")
        table = self.table()
        BenchSettings.parse(table)  # raises any mistake
        if name != self._own_name and name.lower() in map(str.lower, library_files("benches")):
            raise InputError(f"There is a bench '{name}' already. Choose another name.")
        save_entry("benches", name, table, overwrite=name == self._own_name)
        self.saved.emit(name)
        self.accept()
