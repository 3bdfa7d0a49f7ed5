"""Finds out whether a window can open, before Qt would abort the process over it."""

import ctypes
import os
import re
import sys
from pathlib import Path

_DEBIAN_PACKAGES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
}
_INVISIBLE_PLATFORMS = ("offscreen", "minimal")


def obstacle(*, visible: bool = False) -> str | None:
    """Why no window can open; None if one can. `visible` also rules out Qt's off-screen platforms."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    is_linux = sys.platform.startswith("linux")
    has_display = not is_linux or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if platform.startswith(_INVISIBLE_PLATFORMS):
        has_display = not visible
    if not has_display:
        return "There is no display for a window."
    try:
        from PyQt6 import QtCore, QtWidgets  # noqa: F401

        if is_linux and (platform == "xcb" or not (platform or os.environ.get("WAYLAND_DISPLAY"))):
            plugins = Path(QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath))
            ctypes.CDLL(str(plugins / "platforms" / "libqxcb.so"))
            return (
                None if _x_server_answers() else f"The display '{os.environ.get('DISPLAY')}' does not answer."
            )
    except (ImportError, OSError) as error:
        return missing_library_message(str(error))
    return None


def missing_library_message(error: str) -> str:
    """Names the Debian or Ubuntu package for the library that `error` is about."""
    if not (found := re.search(r"(lib[\w+.-]+?)\.so\.(\d+)", error)):
        return f"Qt cannot start: {error}."
    name, version = found[1].lower(), found[2]
    package = _DEBIAN_PACKAGES.get(found[0], f"{name}{'-' if name[-1].isdigit() else ''}{version}")
    return f"Qt needs the system library {found[0]}. On Debian or Ubuntu: sudo apt install {package}."


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed
