"""Holds and steady states in the terminal."""

from collections.abc import Sequence
from typing import Any

from labapp.acquisition import events
from labapp.analysis.hold_list import ListedHold, listed
from labapp.cli import terminal
from labapp.core.json_values import iso_time, plain
from labapp.presentation.holds import hold_headline, hold_table, steady_headline, steady_remarks


def hold_record(hold: ListedHold) -> dict[str, Any]:
    """For JSON, with its time written as those of curves are."""
    record: dict[str, Any] = plain(hold)
    return record | {"time": iso_time(hold.time)}


def result_lines(event: events.Event) -> list[str]:
    """What to print if the event ends a hold."""
    if isinstance(event, events.SteadyStateFound):
        return [steady_headline(event.result), *(f"  {remark}" for remark in steady_remarks(event.result))]
    if isinstance(event, events.HoldFinished) and not event.hold.method:
        return [hold_headline(listed(event.hold))]
    return []


def print_holds(holds: Sequence[ListedHold]) -> None:
    """A row for each, and then each steady state in full."""
    header, rows = hold_table(holds, lambda time: iso_time(time) or "")
    terminal.print_table(rows, header)
    for hold in holds:
        if hold.steady_state:
            print()
            terminal.print_table([[f"Hold {hold.number}.", steady_headline(hold.steady_state)]])
            for remark in steady_remarks(hold.steady_state):
                terminal.print_wrapped(remark)
