"""Looks for instruments. It broadcasts on the local network, so it runs only when a user asks."""

import warnings

import pyvisa

from drivers.errors import LinkError


def find_instruments(visa_library: str = "") -> list[str]:
    """VISA addresses. Nothing is sent to them, and raw sockets are never among them."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about back ends that are not installed
            return list(pyvisa.ResourceManager(visa_library).list_resources())
    except Exception as error:  # the back ends raise anything
        raise LinkError(f"The search for instruments failed: {error}") from error
