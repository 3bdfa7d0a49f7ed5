"""Decides whether the window may close, and asks first during a plan."""

import sys
from collections.abc import Callable

from PyQt6.QtWidgets import QWidget

from labapp.gui.station import Station
from labapp.gui.widgets import Banner, button, row

_QUESTION = "A plan, a series of sweeps or a hold is still running. Closing stops it, and keeps its data."
_MAY_BE_ON = "The output may still be ON. Switch it off at the instrument."
_NOT_SAVED = "Not everything could be saved."


class Closing(QWidget):
    """The question is a row of the window and not a dialog, so that Stop and Esc work as ever while it is asked.

    `finish_writing` waits for the writes under way, and returns whether they were saved.
    """

    def __init__(
        self, window: QWidget, station: Station, banner: Banner, finish_writing: Callable[[], bool]
    ) -> None:
        super().__init__()
        self._window = window
        self._station = station
        self._banner = banner
        self._finish_writing = finish_writing
        self._has_warned_of_output = False
        self.question = Banner()
        self.confirm = button("Stop and close", self._stop_and_close)
        self.decline = button("Keep measuring", self.hide)
        layout = row(self.question, self.confirm, self.decline, grow=self.question)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.question.warn(_QUESTION)
        self.hide()
        station.happened.connect(self._hide_if_over)

    def may_close(self) -> bool:
        """If so, the measurement has stopped and all is written. Bad news keeps the window open, once."""
        if self._station.is_running_plan:
            self._ask()
            return False
        bad_news = self.settle()
        if bad_news:
            self._banner.warn(f"{bad_news} Close the window again to quit.")
        return not bad_news

    def close_unasked(self) -> None:
        """For a signal: nobody may be there to answer."""
        self.settle()
        self._window.close()

    def settle(self) -> str:
        """Stop, and wait until the output is off and all is saved. Returns what went wrong, if that is news."""
        self._station.settle()
        is_saved = self._finish_writing()
        if self._station.output == "unknown":
            print(_MAY_BE_ON, file=sys.stderr)
            if not self._has_warned_of_output:
                self._has_warned_of_output = True
                return _MAY_BE_ON
        return "" if is_saved else _NOT_SAVED

    def _ask(self) -> None:
        if self._window.isMinimized():  # as when it is closed from the task bar
            self._window.showNormal()
        self.show()
        self.decline.setFocus()

    def _stop_and_close(self) -> None:
        self._station.stop()
        self._window.close()

    def _hide_if_over(self) -> None:
        if not self._station.is_running_plan:
            self.hide()
