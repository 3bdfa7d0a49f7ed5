"""The plain values that a binary file is read into, their limits, and their way between two processes.

They are JSON's (dictionaries, lists, text, numbers and None), and arrays of floats.
"""

import json
import math
from typing import IO, Any

import numpy as np

from fitting.errors import InputError

OWN = "\0own"
"""The key of a dataset's own value, where its other keys are its attributes."""
UNREAD = "\0unread"
"""The key of the reason why something was not read."""
ADDRESS = "\0address"
"""The key of what identifies a dataset that several links may lead to."""

MATLAB_OBJECT = "it is a MATLAB table or other object; save it as a struct, as table2struct makes"
MOST_NUMBERS = 10_000_000
MOST_LEVELS = 40
TOO_DEEP = f"It is nested deeper than the limit of {MOST_LEVELS} levels."
_ARRAY = "\0array"


class Budget:
    """What is left of the limits for one file."""

    def __init__(self, most_objects: int) -> None:
        self._most_objects = most_objects
        self._objects = 0
        self._numbers = 0

    def count_objects(self, count: int, level: int) -> None:
        """Raises an `InputError` at too many, or if they are nested too deeply."""
        self._objects += count
        if self._objects > self._most_objects:
            raise InputError(f"It holds over the limit of {self._most_objects:,} objects.")
        if level > MOST_LEVELS:
            raise InputError(TOO_DEEP)

    def allows(self, numbers: int) -> bool:
        """Whether an array of this size may still be read. If so, it is counted."""
        if self._numbers + numbers > MOST_NUMBERS:
            return False
        self._numbers += numbers
        return True


def too_large(shape: tuple[int, ...]) -> dict[str, str]:
    return {UNREAD: f"{shape_text(shape)}, which takes the file over the limit of {MOST_NUMBERS:,} numbers"}


def shape_text(shape: tuple[int, ...]) -> str:
    return " × ".join(f"{size:,}" for size in shape) + " values"


def plain_array(array: Any, budget: Budget, level: int) -> Any:
    """Anything that numpy holds. Axes of length 1 are dropped; a record's fields become a dictionary."""
    array = np.squeeze(array)
    if array.dtype.names:
        budget.count_objects(len(array.dtype.names), level)
        return {name: plain_array(array[name], budget, level + 1) for name in array.dtype.names}
    if array.dtype.kind == "b" and not array.ndim:
        return bool(array)
    if array.dtype.kind in "fiub":
        with np.errstate(all="ignore"):
            return np.asarray(array, float) if array.ndim else float(array)
    if array.dtype.kind in "SUO":
        return _texts(array.tolist())
    return None


def _texts(value: Any) -> Any:
    if isinstance(value, list):
        return [_texts(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":  # a row of a ragged dataset
        return np.asarray(value, float)
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    if not isinstance(value, bytes):
        return None
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", "replace")


def send(value: Any, pipe: IO[bytes]) -> None:
    """As a line of JSON, followed by the bytes of its arrays. Nothing is pickled."""
    arrays = []

    def set_aside(array: np.ndarray) -> dict[str, Any]:
        arrays.append(array)
        return {_ARRAY: array.shape}

    pipe.write(json.dumps(value, default=set_aside).encode() + b"\n")
    for array in arrays:
        pipe.write(array.tobytes())
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """What `send` sent. Raises a `ValueError` if the other end went away."""

    def with_array(entries: dict[str, Any]) -> Any:
        if _ARRAY not in entries:
            return entries
        shape = entries[_ARRAY]
        return np.frombuffer(pipe.read(8 * math.prod(shape)), float).reshape(shape)

    return json.loads(pipe.readline(), object_hook=with_array)
