"""Reads the variables of a MATLAB file of version 4 to 7. Version 7.3 is HDF5."""

import io
import struct
import zlib
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabFunction, MatlabOpaque

from fitting.errors import InputError
from labapp.exchange.binary.plain import MATLAB_OBJECT, UNREAD, Budget, plain_array, too_large

_MOST_OBJECTS = 500_000
_MOST_UNPACKED = 200_000_000  # bytes
_HEADER = 128  # bytes
_COMPRESSED = 15  # the type of an element
_STEP = 4096  # bytes, which unpack to 4 MB at most


def load(data: bytes) -> dict[str, Any]:
    if data.startswith(b"MATLAB"):
        _check_unpacked_size(data)
    budget = Budget(_MOST_OBJECTS)
    file: Any = io.BytesIO(data)  # its stubs allow only a path
    variables = loadmat(file, squeeze_me=True)
    return {name: _plain(value, budget, 1) for name, value in variables.items() if not name.startswith("__")}


def _check_unpacked_size(data: bytes) -> None:
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    start, unpacked = _HEADER, 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        element = memoryview(data)[start + 8 : start + 8 + size]
        start += 8 + size
        unpacker = zlib.decompressobj()
        for place in range(0, len(element) if kind == _COMPRESSED else 0, _STEP):
            unpacked += len(unpacker.decompress(element[place : place + _STEP]))
            if unpacked > _MOST_UNPACKED:
                raise InputError(f"It unpacks to over the limit of {_MOST_UNPACKED / 1e6:g} MB.")


def _plain(value: Any, budget: Budget, level: int) -> Any:
    """A struct becomes a dictionary, and an array of structs or cells a list."""
    budget.count_objects(1, level)
    if isinstance(value, MatlabOpaque):
        return {UNREAD: MATLAB_OBJECT}
    if isinstance(value, MatlabFunction) or not isinstance(
        value, np.ndarray | np.generic | str | int | float
    ):
        return None
    array = np.asarray(value)
    if array.ndim and array.dtype.hasobject:
        return [_plain(item, budget, level + 1) for item in array]
    if array.dtype.names:
        return {name: _plain(array[name][()], budget, level + 1) for name in array.dtype.names}
    if array.dtype.hasobject:
        return _plain(array[()], budget, level + 1)
    return plain_array(array, budget, level) if budget.allows(array.size) else too_large(array.shape)
