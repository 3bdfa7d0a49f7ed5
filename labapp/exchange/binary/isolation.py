"""Has a binary file read by a process of its own, and watches that process.

The libraries for these formats can crash, loop or fill the memory on a damaged file. That must not take down a
window that may be measuring.
"""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import psutil

from fitting.errors import InputError
from labapp.exchange.binary.plain import receive, send

MOST_SECONDS = 30.0  # of processor time on one file, so that a busy computer refuses nothing
MOST_MEMORY = 1_000_000_000  # bytes
_GLANCE = 0.02  # s between looks at the process
_NAMES = {"hdf5": "HDF5 file", "matlab": "MATLAB file", "xls": "xls workbook", "xls_list": "xls workbook"}
_START = "import sys; sys.path[:] = sys.argv[1:]; from labapp.exchange.binary.worker import serve; serve()"


class _Worker:
    """Started for the first file and kept for the next, as starting takes longer than most files do."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._excess = ""

    def ask(self, request: dict[str, Any], data: bytes) -> dict[str, Any]:
        with self._lock:
            process = self._running()
            assert process.stdin and process.stdout
            self._excess = ""
            answered = threading.Event()
            watcher = threading.Thread(target=self._watch, args=(process, answered), daemon=True)
            watcher.start()
            reply: dict[str, Any] = {}
            try:
                send(request, process.stdin)
                process.stdin.write(data)
                process.stdin.flush()
                reply = receive(process.stdout)
            except (OSError, ValueError):
                reply = {"damage": self._excess or "it made the reader crash"}
            finally:
                answered.set()
                watcher.join()
                if "content" not in reply and "refusal" not in reply:  # its state is in doubt
                    self.stop()
            return reply

    def _running(self) -> "subprocess.Popen[bytes]":
        if self._process is None or self._process.poll() is not None:
            self.stop()
            # Without the working folder, where the user's files lie.
            folders = [*filter(None, sys.path), str(Path(__file__).parents[3])]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *folders],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                cwd=Path(sys.executable).parent,  # Windows cannot delete a folder that a process is in
            )
        return self._process

    def _watch(self, process: "subprocess.Popen[bytes]", answered: threading.Event) -> None:
        with suppress(psutil.Error):
            before, _ = _usage(process)
            while not answered.wait(_GLANCE):
                seconds, memory = _usage(process)
                if seconds - before > MOST_SECONDS:
                    self._excess = f"reading it takes over the limit of {MOST_SECONDS:g} s"
                elif memory > MOST_MEMORY:
                    self._excess = f"reading it takes over the limit of {MOST_MEMORY / 1e6:g} MB of memory"
                if self._excess:
                    process.kill()
                    return

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()


def _usage(process: "subprocess.Popen[bytes]") -> tuple[float, int]:
    """Processor time [s] and memory [bytes]. In a virtual environment on Windows, a child does the work."""
    started = psutil.Process(process.pid)
    family = [started, *started.children()] if psutil.WINDOWS else [started]
    return sum(sum(one.cpu_times()[:2]) for one in family), sum(one.memory_info().rss for one in family)


_worker = _Worker()
atexit.register(_worker.stop)


def load_isolated(reader: Literal["hdf5", "matlab", "xls", "xls_list"], source: Path | bytes) -> Any:
    """What `load` in the module named `reader` makes of a file, as plain values."""
    path, data = (str(source.absolute()), b"") if isinstance(source, Path) else ("", source)
    reply = _worker.ask({"reader": reader, "path": path, "size": len(data)}, data)
    if "refusal" in reply:
        raise InputError(reply["refusal"])
    if "damage" in reply:
        raise InputError(
            f"It is not a readable {_NAMES[reader]} ({reply['damage']}). "
            "It may be damaged or cut short: copy or save it again."
        )
    return reply["content"]
