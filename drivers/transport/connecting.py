"""Finds how an instrument answers at an address: by which protocol, at what speed, with which line ending."""

import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

from drivers.errors import LinkError
from drivers.transport import resources
from drivers.transport.address import Route, host_of, routes_to
from drivers.transport.prologix import PrologixLink
from drivers.transport.resources import LinkSettings
from drivers.transport.visa import ConnectionDroppedError, Traffic, VisaLink

BAUD_RATES = (9600, 19200, 38400, 57600, 115200, 4800, 2400, 1200)
"""The likeliest first."""
_PAUSE_IF_TURNED_AWAY = 0.3  # s
_PATIENCE_WITH_A_GUESS = 1.5  # s; an identity takes 0.7 s at 1200 baud


def connect(
    address: str,
    settings: LinkSettings,
    traffic: Traffic | None = None,
    baud_rates: Sequence[int] = (),
) -> tuple[VisaLink, str]:
    """An open link to the instrument at `address`, and its reply to `*IDN?`.

    On a serial port, each of `baud_rates` is tried in place of the one in `settings`.

    Raises
    ------
    LinkError
        If nothing answers. It says what was tried and what to check.
    SetupError
        If `address` is none, or its bus needs a library that is missing.
    """
    routes = routes_to(resources.resolve_alias(address, settings.visa_library))
    _require_known_host(routes[0])
    guesses = [(route, guess) for route in routes for guess in _guesses(route, settings, baud_rates)]
    failures = []
    for route, guess in guesses:
        if len(guesses) > 1:
            guess = replace(guess, timeout=min(settings.timeout, _PATIENCE_WITH_A_GUESS))
        link = _link(address, route, guess, traffic)
        is_open = False
        with ExitStack() as cleanup:
            cleanup.callback(link.close)
            try:
                with link.custody.using():
                    link.open()
                is_open = True
                identity = _greet(link)
            except LinkError as error:
                failures.append(_failure(link, error, is_open))
                if link.is_serial and not is_open and guess.data_bits == 8:
                    break  # no other speed opens the port
                continue
            cleanup.pop_all()
        link.settings = replace(link.settings, timeout=settings.timeout)
        return link, identity
    tried = failures[0]
    if len(failures) > 1:
        tried = "\n  ".join([f"Nothing answers at {address}. Tried:", *failures])
    raise LinkError(f"{tried}\n{_advice(routes[0], is_open)}")


def unopened_link(address: str, settings: LinkSettings, traffic: Traffic | None = None) -> VisaLink:
    """The link by the first route to `address`. Nothing is contacted."""
    return _link(address, routes_to(address)[0], settings, traffic)


def _guesses(route: Route, settings: LinkSettings, baud_rates: Sequence[int]) -> list[LinkSettings]:
    if route.gpib_address is not None or not resources.is_serial(route.resource):
        return [settings]
    # On an ITECH, the parity bit takes the place of the eighth data bit.
    data_bits = (8,) if settings.parity == "none" else (7, 8)
    return [
        replace(settings, baud_rate=baud_rate, data_bits=bits)
        for baud_rate in baud_rates or [settings.baud_rate]
        for bits in data_bits
    ]


def _link(address: str, route: Route, settings: LinkSettings, traffic: Traffic | None) -> VisaLink:
    if route.gpib_address is None:
        return VisaLink(route.resource, settings, traffic)
    return PrologixLink(address, route, settings, traffic)


def _greet(link: VisaLink) -> str:
    """The instrument's identity, even if another program has left it in the middle of a reading."""
    link.device_clear()
    try:
        return link.identify()
    except ConnectionDroppedError:  # it may serve one client, and not yet have seen the last one leave
        time.sleep(_PAUSE_IF_TURNED_AWAY)
    except LinkError:
        if not link.is_serial:
            raise
        link.break_in()  # only now, as to other makers' instruments ^C is a bad command
        link.end_line()
    return link.identify()


def _require_known_host(route: Route) -> None:
    host = host_of(route.resource)
    if host is None or host.startswith("["):  # an IPv6 address
        return
    try:
        socket.gethostbyname(host)
    except (OSError, UnicodeError) as error:
        raise LinkError(
            f"Cannot open {host}: the network knows no such name. Check its spelling, or give the IP address "
            "that the instrument's LAN menu shows. A serial port is written COM3 or /dev/ttyUSB0."
        ) from error


def _failure(link: VisaLink, error: LinkError, is_open: bool) -> str:
    if not (link.is_serial and is_open):
        return str(error)
    line = link.settings
    return f"At {line.baud_rate} baud, {line.data_bits} data bits, parity {line.parity}: {error}"


def _advice(route: Route, is_open: bool) -> str:
    name = route.resource.upper()
    if resources.is_serial(name) and not is_open:
        return (
            "Check the port's name, that no other program has it open, and that you may use it "
            "(on Linux, as a member of the group dialout)."
        )
    if route.gpib_address is not None:
        return (
            f"Check that the adapter is connected and free, and that the instrument is on and set to GPIB, "
            f"at address {route.gpib_address}."
        )
    if resources.is_serial(name):
        return (
            "Check that the instrument is set to RS-232 and SCPI, its baud rate, parity and flow control, and "
            'whether it needs a straight or a null-modem cable. baud_rate = "auto" tries the usual rates. '
            "An ITECH IT8500+ or a B&K 8500B may be set to its 26-byte binary protocol: choose SCPI in its menu."
        )
    if name.startswith("TCPIP"):
        return (
            "Check the address in the instrument's LAN menu, and that no other program is connected: "
            "some instruments serve only one."
        )
    if name.startswith("USB"):
        return (
            "Check that the instrument's USB mode is TMC. Windows needs a VISA library or the WinUSB driver "
            "for it, and Linux a udev rule that lets you use it."
        )
    return "Check that the instrument is on, and set to this interface and address."
