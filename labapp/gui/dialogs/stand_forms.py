"""The set-up dialog's page for the switch and the shutter."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from PyQt6.QtWidgets import QWidget

from fitting.errors import InputError
from labapp.gui.dialogs.bench_forms import ADDRESS, BAUD, merged
from labapp.gui.forms import Field, Form, choices
from labapp.gui.widgets import PlainLabel, column, panel, row
from labapp.settings.schema import Settings
from labapp.settings.switching import RELAY_BOARDS, ShutterSettings, SwitchSettings

_BY_COMMANDS = "commands"
_RELAY = "relay"
_MAINFRAME = "mainframe"
_BAUD = replace(BAUD, hint="serial ports only; 9600")
_MAINFRAMES = ("34970A", "34972A", "DAQ970A", "2700", "2701", "2750", "DAQ6510")
_SWITCH = (
    Field(
        "kind",
        "Kind",
        {
            "": "none: you are asked to connect each device",
            _MAINFRAME: "Relay cards in a Keysight or Keithley mainframe",
            "NUMATO": "Numato relay board",
            "LCUS": "LCUS relay board",
            _BY_COMMANDS: "Any other, by its commands",
        },
    ),
    Field("model", "Model", choices(*_MAINFRAMES), "whatever answers", editable=True),
    ADDRESS,
    _BAUD,
    Field(
        "channels",
        "Relays in use",
        str,
        "such as 101:112, or 1,2,5",
        "All that lead to a device. No other is moved. Sensors need a card of their own.",
    ),
    Field("settling_time", "Wait after a move (s)", hint="0.05"),
    Field(
        "check_isolation",
        "Look for a stuck relay between devices",
        bool,
        tip="With all relays open, the source must see no device. A switch itself cannot tell.",
        default=True,
    ),
)
_SHUTTER = (
    Field(
        "kind",
        "Kind",
        {
            "": "none: you cover the device yourself",
            "SC10": "Thorlabs SC10 shutter",
            "LSS-7120": "Oriel LSS-7120 lamp",
            _RELAY: "Worked by a relay of a board or mainframe",
            _BY_COMMANDS: "Any other, by its commands",
        },
    ),
    Field(
        "model", "Board or mainframe", choices(*RELAY_BOARDS, *_MAINFRAMES), "whatever answers", editable=True
    ),
    ADDRESS,
    _BAUD,
    Field("channel", "Its relay", str, "closed for light", "It may be a spare one of the switch."),
    Field("settling_time", "Wait after a move (s)", hint="0.2"),
    Field("warm_up", "Warm-up (s)", hint="none", tip="How long a lamp needs after it is turned on."),
)
_DIALECT = (
    Field("format", "Written as", {"text": "text", "bytes": "bytes, such as A0 {channel} 01 {sum}"}),
    Field("terminator", "Line ending", {"LF": "LF", "CR": "CR", "CRLF": "CR LF", "none": "none"}),
    Field("echo", "It repeats each command", bool),
    Field("prompt", "Its prompt", str, "none"),
    Field("acknowledgement", "It confirms with", str, "nothing; or such as OK"),
    Field("start_time", "Start-up (s)", hint="none; an Arduino needs 2", tip="After its port is opened."),
)
_SWITCH_COMMANDS = (
    Field("close", "Close a relay", str, "such as ON {channel}", "{channel} stands for the relay."),
    Field("open", "Open a relay", str, "such as OFF {channel}"),
    Field("open_all", "Or open all", str, "none"),
    Field(
        "state", "Read back", str, "none", "Of one relay, with {channel}. Without, it lists the closed ones."
    ),
    Field("closed_reply", "Reply if closed", str, "1"),
    Field("open_reply", "Reply if open", str, "0"),
)
_SHUTTER_COMMANDS = (
    Field("on", "Light on", str),
    Field("off", "Light off", str),
    Field("toggle", "Or one for both", str, "none", "It needs a read-back, which is asked first."),
    Field("state", "Read back", str, "none"),
    Field("on_reply", "Reply if on", str, "1"),
    Field("off_reply", "Reply if off", str, "0"),
)


class _Part(QWidget):
    """The switch or the shutter. `with_model` is the kind whose model can be chosen."""

    def __init__(
        self,
        title: str,
        schema: type[Settings],
        fields: Sequence[Field],
        commands: Sequence[Field],
        with_model: str,
    ) -> None:
        super().__init__()
        self.form = Form(fields)
        self.commands = Form(commands)
        self.dialect = Form(_DIALECT)
        self._title = title
        self._schema = schema
        self._with_model = with_model
        self._before: Mapping[str, Any] = {}
        self._kind_before = ""
        self._commands_panel = panel(
            row(column(self.commands, None), column(self.dialect, None)), "Its commands"
        )
        self.setLayout(column(panel(column(self.form), title), self._commands_panel, None))
        self.form.edited.connect(self._show_relevant)

    def fill(self, table: Mapping[str, Any]) -> None:
        model = str(table.get("model", "")).upper()
        kinds = self.form.fields["kind"].kind
        if not table:
            kind = ""
        elif "commands" in table:
            kind = _BY_COMMANDS
        else:
            kind = model if isinstance(kinds, Mapping) and model and model in kinds else self._with_model
        self._before = table
        self._kind_before = kind
        self.form.fill({**table, "kind": kind})
        self.commands.fill(table.get("commands", {}))
        self.dialect.fill(table.get("commands", {}))
        self._show_relevant()

    def _show_relevant(self) -> None:
        kind = self.form.text("kind")
        keys = set(self.form.fields) if kind else {"kind"}
        if kind != self._with_model:
            keys -= {"model", "channel"}
        self.form.show_only(keys)
        self._commands_panel.setVisible(kind == _BY_COMMANDS)

    def table(self) -> dict[str, Any] | None:
        """As the bench's file would hold it; None for none. A mistake is named by its field's label."""
        kind = self.form.text("kind")
        if not kind:
            return None
        before = self._before if kind == self._kind_before else {}
        table = merged(before, self.form)
        del table["kind"]
        if kind == _BY_COMMANDS:
            table["commands"] = merged(merged(before.get("commands", {}), self.commands), self.dialect)
        elif kind != self._with_model:
            table["model"] = kind
        elif "channel" in self.form.fields and "channel" not in table:
            raise InputError(f"{self._title}: Its relay is missing.")
        try:
            self._schema.parse(table)
        except InputError as error:
            raise InputError(f"{self._title}: {self._in_words(str(error))}") from None
        return table

    def _in_words(self, message: str) -> str:
        """With the fields' labels in place of their keys, where those start a sentence or are no plain words."""
        fields = self.form.fields | self.commands.fields | self.dialect.fields

        def label(key: re.Match[str]) -> str:
            return fields[key[1]].label if key[1] in fields else key[0]

        message = message.replace("commands: ", "").replace("commands.", "")
        message = re.sub(r"(?:^|(?<=\. ))(\w+)(?=:| is missing)", label, message)
        return re.sub(r"\b([a-z]+_[a-z]+)\b", label, message)


class StandPage(QWidget):
    """Settings of the bench's file that it has no field for are kept."""

    def __init__(self) -> None:
        super().__init__()
        self.switch = _Part("Switch", SwitchSettings, _SWITCH, _SWITCH_COMMANDS, _MAINFRAME)
        self.shutter = _Part("Shutter or lamp", ShutterSettings, _SHUTTER, _SHUTTER_COMMANDS, _RELAY)
        note = PlainLabel(
            "A relay moves only with the output off. However a run ends, the output goes off, the relays open, "
            "and then the light goes off. Test does the same."
        )
        note.setWordWrap(True)
        parts = row(self.switch, self.shutter)
        parts.setStretch(0, 1)
        parts.setStretch(1, 1)
        self.setLayout(column(note, parts, None))

    def fill(self, bench: Mapping[str, Any]) -> None:
        self.switch.fill(bench.get("switch", {}))
        self.shutter.fill(bench.get("shutter", {}))

    def tables(self) -> dict[str, Any]:
        """The bench's `switch` and `shutter`; None for one that it lacks."""
        return {"switch": self.switch.table(), "shutter": self.shutter.table()}
