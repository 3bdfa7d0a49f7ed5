"""The dialog in which the list of devices is typed, pasted, opened, generated and saved."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count, product
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QWidget

from fitting.errors import InputError
from labapp.errors import StorageError
from labapp.exchange.devices.files import load_devices, rows_of_file, save_devices
from labapp.gui.batch.device_list import DeviceList, Rows, rows_of
from labapp.gui.batch.device_table import DeviceTable
from labapp.gui.dialogs.base import Dialog
from labapp.gui.dialogs.saving import REPLACE
from labapp.gui.forms import Field, Form
from labapp.gui.widgets import PlainLabel, choose_files, column, panel, row
from labapp.presentation.numbers import counted
from labapp.settings.devices import MAX_DEVICES

_HELP = (
    "Type, or paste from a spreadsheet with its headings. A cell with no datasheet needs an area, a highest "
    "voltage and a current limit. Changes take effect at once, and are remembered."
)
_GENERATED = (
    Field("substrates", "Substrates", int, default=1),
    Field("pixels", "Pixels on each", int, default=6),
    Field("group", "Group", str),
    Field("area", "Area (cm²)", str),
    Field("max_voltage", "Highest (V)", str, default="1.2"),
    Field("current_limit", "Limit (mA)", str, default="20"),
)
_KINDS = "Lists of devices (*.csv *.tsv *.txt *.xlsx *.xls *.toml);;All files (*)"


def generated_rows(keys: Mapping[str, Any], before: Rows, channels: Sequence[str]) -> Rows:
    """Substrates S1, S2 ... after those that there are, with pixels S1-1, S1-2 ... on the free `channels`."""
    shared = dict(keys)
    substrates, pixels = shared.pop("substrates", 0), shared.pop("pixels", 0)
    if min(substrates, pixels) < 1 or substrates * pixels > MAX_DEVICES:
        raise InputError(f"Give the numbers of substrates and pixels, for 1 to {MAX_DEVICES:,} devices.")
    taken = {cells.get("substrate") for cells in before}
    free_names = (f"S{number}" for number in count(1) if f"S{number}" not in taken)
    names = [next(free_names) for _ in range(substrates)]
    used = {cells.get("channel") for cells in before}
    free_channels = (channel for channel in channels if channel not in used)
    return [
        {"name": f"{name}-{pixel}", "substrate": name, "channel": next(free_channels, ""), **shared}
        for name, pixel in product(names, range(1, pixels + 1))
    ]


class DeviceDialog(Dialog):
    """Edits a `DeviceList` in place."""

    def __init__(self, parent: QWidget, devices: DeviceList) -> None:
        super().__init__(parent, "Devices")
        self._devices = devices
        self.table = DeviceTable(devices.rows)
        self.generator = Form(_GENERATED, in_a_row=True)
        self.buttons = {
            text: self.action(text, act, tip)
            for text, act, tip in (
                (
                    "Paste",
                    self.table.paste,
                    "With headings it replaces the list; without, it goes in at the selected cell.",
                ),
                ("Fill down", self.table.fill_down, "Copies the selected cell into those below it."),
                ("Remove rows", self.table.remove_rows, "Those that are selected."),
                ("Clear", lambda: self.table.replace_rows([]), "Removes every row."),
                ("Undo", self.table.undo, ""),
                (
                    "The bench's list",
                    lambda: self.table.replace_rows(devices.usual_rows),
                    "Goes back to the list that this bench carries.",
                ),
                ("Open…", self._choose_to_open, "A CSV, xlsx or TOML file."),
                ("Save…", self._choose_to_save, "As a CSV file."),
            )
        }
        self.overwrite = QCheckBox(REPLACE.label)
        self.add = self.action("Add", self._generate, "Adds them to the list, on the switch's free channels.")
        body = column(
            PlainLabel(_HELP, wrap=True),
            row(*self.buttons.values(), self.overwrite, None),
            self.table,
            panel(row(self.generator, self.add, grow=self.generator), "Generate"),
            grow=self.table,
        )
        self.lay_out(body)
        self.resize(1000, 600)
        self.table.edited.connect(lambda: devices.set_rows(self.table.rows()))
        self.table.refused.connect(self.message.warn)
        self.table.remarked.connect(lambda text: self.message.warn(f"{self.message.text()} {text}"))
        self._bench = devices.bench
        devices.changed.connect(self._check)
        self._check()

    def open_file(self, path: Path) -> None:
        """It replaces the list."""
        try:
            if path.suffix.lower() == ".toml":
                self.table.replace_rows(rows_of(load_devices(path)))
            else:
                self.table.take_table(partial(rows_of_file, path))
        except InputError as error:
            self.message.warn(str(error))

    def save_file(self, path: Path) -> None:
        path = path if path.suffix.lower() == ".csv" else Path(f"{path}.csv")
        try:
            if path.exists() and not self.overwrite.isChecked():
                raise InputError(f"{path} exists. Tick “{REPLACE.label}”, or choose another name.")
            save_devices(self._devices.devices(), path, overwrite=self.overwrite.isChecked())
        except (InputError, StorageError) as error:
            self.message.warn(str(error))
        else:
            self.overwrite.setChecked(False)
            self.message.say(f"Saved as {path}.")

    def _generate(self) -> None:
        bench = self._devices.bench
        channels = bench.switch.relays if bench and bench.switch else ()
        rows = self.table.rows()
        self.table.replace_rows(rows + generated_rows(self.generator.values(), rows, channels))

    def _check(self) -> None:
        if self._devices.bench != self._bench:  # which may have another list
            self._bench = self._devices.bench
            self.table.start_from(self._devices.rows)
        self.buttons["The bench's list"].setVisible(bool(self._devices.usual_rows))
        devices, problems = self._devices.parse()
        self.table.mark(problems)
        if problems:
            others = f" {counted(len(problems) - 1, 'more cell')} to mend." if problems[1:] else ""
            self.message.warn(f"Row {problems[0].index + 1}: {problems[0].text}{others}")
        else:
            groups = {device.group for device in devices if device.group}
            grouping = f" in {counted(len(groups), 'group')}" if groups else ""
            self.message.say(f"{counted(len(devices), 'device')}{grouping}.")

    def _choose_to_open(self) -> None:
        choose_files(
            self, "Open a list of devices", Path.cwd(), _KINDS, lambda paths: self.open_file(paths[0])
        )

    def _choose_to_save(self) -> None:
        choose_files(
            self,
            "Save the list of devices",
            Path.cwd(),
            "CSV (*.csv)",
            lambda paths: self.save_file(paths[0]),
            QFileDialog.FileMode.AnyFile,
        )
