"""The few operations through which run data reaches the disk."""

import os
import sys
from contextlib import suppress
from io import FileIO
from pathlib import Path


def read_at(file: FileIO, offset: int, size: int) -> bytes:
    """`size` bytes, with zeros for any past the end."""
    file.seek(offset)
    data = b""
    while len(data) < size and (more := file.read(size - len(data))):
        data += more
    return data.ljust(size, b"\0")


def write_at(file: FileIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def resize(file: FileIO, size: int) -> None:
    file.truncate(size)


def sync(file: FileIO) -> None:
    """Return once what was written would survive a power cut."""
    os.fsync(file.fileno())
    if sys.platform == "darwin":  # where fsync stops at the drive's cache
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)


def sync_folder(folder: Path) -> None:
    """Make new names in `folder` survive a power cut, where the system needs and allows that."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError:
        return
    try:
        os.fsync(descriptor)
    except OSError:
        pass
    finally:
        os.close(descriptor)


def size_of(file: FileIO) -> int:
    return os.fstat(file.fileno()).st_size
