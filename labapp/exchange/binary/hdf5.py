"""Reads the groups, datasets and attributes of another program's HDF5 file, or of a MATLAB 7.3 file.

Nothing outside the file is followed: no external link, external storage or virtual dataset.
"""

import math
import posixpath
from typing import Any

import h5py
import numpy as np

from labapp.exchange.binary.plain import (
    ADDRESS,
    MATLAB_OBJECT,
    MOST_NUMBERS,
    OWN,
    UNREAD,
    Budget,
    plain_array,
    too_large,
)

_MOST_OBJECTS = 100_000
_ELSEWHERE = "it lies in another file"
_TEXT_COST = 8  # numbers that take the memory of one short text
# Attributes in which dimension scales and PyTables keep their books.
_BOOKKEEPING = (
    "CLASS",
    "NAME",
    "VERSION",
    "FLAVOR",
    "TITLE",
    "DIMENSION_",
    "REFERENCE_LIST",
    "FIELD_",
    "MATLAB_",
)


def load(path: str) -> Any:
    with h5py.File(path, "r", locking=False) as file:
        return _Reader(file).read(file["/"], 0)


class _Reader:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._budget = Budget(_MOST_OBJECTS)
        self._seen: set[int] = set()

    def read(self, item: Any, level: int) -> Any:
        """A group that several links lead to is read once, which also ends any circle of links."""
        address = h5py.h5o.get_info(item.id).addr
        if "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.attrs:
            return {UNREAD: MATLAB_OBJECT}
        if isinstance(item, h5py.Dataset):
            return self._dataset(item, address, level)
        if not isinstance(item, h5py.Group) or address in self._seen:
            return None
        self._seen.add(address)
        self._budget.count_objects(len(item), level)
        names = [name for name in item if isinstance(name, str) and name not in ("#refs#", "#subsystem#")]
        members = {name: self._member(item, name, level + 1) for name in names}
        if "MATLAB_class" in item.attrs and _is_struct_array(item, members):
            return [dict(zip(members, row, strict=True)) for row in zip(*members.values(), strict=True)]
        return self._attributes(item, level) | members

    def _member(self, group: h5py.Group, name: str, level: int) -> Any:
        link = group.get(name, getlink=True)
        if isinstance(link, h5py.HardLink):
            return self.read(group[name], level)
        if not isinstance(link, h5py.SoftLink):
            return {UNREAD: _ELSEWHERE}
        # Step by step, as the library would follow an external link on the way.
        target = self._file
        for step in filter(None, posixpath.normpath(posixpath.join(group.name, link.path)).split("/")):
            if not isinstance(target, h5py.Group) or not isinstance(
                target.get(step, getlink=True), h5py.HardLink
            ):
                return None
            target = target[step]
        return self.read(target, level) if isinstance(target, h5py.Dataset) else None

    def _attributes(self, item: Any, level: int) -> dict[str, Any]:
        found = {}
        self._budget.count_objects(len(item.attrs), level)
        for name in item.attrs:
            if not isinstance(name, str) or name.startswith(_BOOKKEEPING):
                continue
            try:
                value = np.asarray(item.attrs[name])
            except (OSError, TypeError):  # of a type that numpy lacks
                continue
            if self._budget.allows(_cost(value.shape, value.dtype)):
                found[name] = plain_array(value, self._budget, level)
        return found

    def _dataset(self, dataset: h5py.Dataset, address: int, level: int) -> Any:
        if dataset.is_virtual or dataset.external:
            return {UNREAD: _ELSEWHERE}
        if dataset.shape is None or dataset.attrs.get("MATLAB_empty"):
            return None
        chunk = _cost(dataset.chunks or (), dataset.dtype)  # which is unpacked whole
        if chunk > MOST_NUMBERS:
            return too_large(max(dataset.shape, dataset.chunks or (), key=math.prod))
        if not self._budget.allows(_cost(dataset.shape, dataset.dtype)):
            return too_large(dataset.shape)
        try:
            values = np.asarray(dataset[()])
        except (OSError, TypeError):
            return {UNREAD: "it is damaged, or stored in a way that is not known here"}
        if "MATLAB_class" in dataset.attrs or h5py.check_ref_dtype(dataset.dtype) is h5py.Reference:
            return self._matlab_array(dataset, values.T, level)
        own = self._regions(dataset, values, level) or {OWN: plain_array(values, self._budget, level)}
        return self._attributes(dataset, level) | own | {ADDRESS: address}

    def _regions(self, dataset: h5py.Dataset, values: np.ndarray, level: int) -> dict[str, Any]:
        """The parts that its attributes mark, such as a sweep and a hold in one log; if they are most of it."""
        parts = {}
        for name in dataset.attrs:
            if h5py.check_ref_dtype(dataset.attrs.get_id(name).dtype) is not h5py.RegionReference:
                continue
            region = dataset.attrs[name]
            is_own = isinstance(region, h5py.RegionReference) and region and self._file[region] == dataset
            if is_own and self._budget.allows(_cost(dataset.regionref.selection(region), dataset.dtype)):
                parts[name] = dataset[region]
        if 2 * sum(part.size for part in parts.values()) < values.size:
            return {}
        return {name: plain_array(part, self._budget, level) for name, part in parts.items()}

    def _matlab_array(self, dataset: h5py.Dataset, values: np.ndarray, level: int) -> Any:
        """Text, numbers, or the references that make up cells and the fields of an array of structs."""
        if h5py.check_ref_dtype(dataset.dtype):
            is_matlabs = "#refs#" in self._file
            return self._referred(np.squeeze(values).tolist(), level + 1) if is_matlabs else None
        if plain_array(dataset.attrs["MATLAB_class"], self._budget, level) == "char":
            rows = [
                row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(values)
            ]
            return rows[0] if len(rows) == 1 else rows
        return None if values.dtype.names else plain_array(values, self._budget, level)  # None if complex

    def _referred(self, references: Any, level: int) -> Any:
        self._budget.count_objects(1, level)
        if isinstance(references, list):
            return [self._referred(reference, level + 1) for reference in references]
        return self.read(self._file[references], level) if references else None


def _cost(shape: tuple[int, ...], dtype: np.dtype[Any]) -> int:
    """The memory that it takes once read, in numbers."""
    if dtype.names:
        each = max(
            sum(_cost(dtype[name].shape, dtype[name].base) for name in dtype.names), dtype.itemsize // 8
        )
    elif dtype.subdtype:
        each = _cost(dtype.shape, dtype.base)
    else:
        each = 1 if dtype.kind in "fiub" else _TEXT_COST + dtype.itemsize // 8
    return math.prod(shape) * each


def _is_struct_array(group: h5py.Group, members: dict[str, Any]) -> bool:
    """MATLAB stores one as a list for each field, which has no class of its own."""
    return bool(members) and all(
        isinstance(member, list) and "MATLAB_class" not in group[name].attrs
        for name, member in members.items()
    )
