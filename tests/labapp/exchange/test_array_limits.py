"""Oversized, endless and damaged JSON, HDF5, MATLAB and xls files give a message."""

import io
import json
import struct
import subprocess
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import xlwt
from cell_files import CELL
from scipy.io import savemat
from support import posix_only, true_curve

import labapp
from labapp import InputError
from labapp.exchange.binary import isolation
from labapp.storage.layout import is_run

V, AMPS = true_curve(CELL, points=20, end=1.01)


def in_hdf5(fill):
    def make(path):
        with h5py.File(path, "w") as file:
            fill(file)

    return make


def matlab_bytes(variables, **how):
    file = io.BytesIO()
    savemat(file, variables, **how)
    return file.getvalue()


def inflating_matlab(path):
    packer = zlib.compressobj(1)
    packed = b"".join(packer.compress(bytes(1_000_000)) for _ in range(201)) + packer.flush()
    path.write_bytes(matlab_bytes({}) + struct.pack("<II", 15, len(packed)) + packed)


def declaring_matlab(path):
    data = matlab_bytes({"cells": np.full((3, 7), 1.0, object)})
    path.write_bytes(data.replace(struct.pack("<ii", 3, 7), struct.pack("<ii", 60_000, 60_000)))


def many_links(file):
    file["one"] = 1
    for number in range(100_001):
        file.id.links.create_soft(b"%d" % number, b"/one")


def writing(text):
    return lambda path: path.write_text(text())


TOO_MUCH = {
    "declared": (
        in_hdf5(lambda file: file.create_dataset("V", (10**6, 10**6), "f8", chunks=True)),
        "limit of 10,0",
    ),
    "chunk": (
        in_hdf5(lambda file: file.create_dataset("V", (9,), "f8", maxshape=(None,), chunks=(4 * 10**8,))),
        "limit of 10,0",
    ),
    "long text": (in_hdf5(lambda file: file.create_dataset("V", (9,), "S1000000000")), "limit of 10,0"),
    "deep groups": (in_hdf5(lambda file: file.create_group("/a" * 500)), "nested deeper"),
    "links": (in_hdf5(many_links), "limit of 100,000 objects"),
    "inflating": (inflating_matlab, "limit of 200 MB"),
    "cells": (declaring_matlab, "memory"),
    "wide cells": (writing(lambda: "<table><tr>" + "<td colspan=256>" * 100_000), "limit of 5,000,000 cells"),
    "deep lists": (writing(lambda: "[" * 200_000), "nested deeper"),
    "deep objects": (writing(lambda: '{"a":' * 200 + "1" + "}" * 200), "nested deeper"),
    "tiny objects": (writing(lambda: "[" + "{}," * 3_000_000 + "{}]"), "1,000,000 lists and objects"),
    "points": (
        writing(lambda: json.dumps({"V": [1] * 1_000_001, "I": [1] * 1_000_001})),
        "limit is 1,000,000",
    ),
}


@posix_only
@pytest.mark.exhaustive
def test_limits_hold_under_a_memory_cap():
    if not Path("/proc/self/statm").exists():
        pytest.skip("needs Linux's account of memory")
    for name, (make, _) in TOO_MUCH.items():
        make(Path(name))
    script = (
        "import resource, sys, labapp; labapp.read_curves\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * 4096\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)\n"
        "for name in sys.argv[1:]:\n"
        "    try: labapp.read_curves(name)\n"
        "    except labapp.InputError as error: print(repr(error))"
    )
    outcome = subprocess.run([sys.executable, "-c", script, *TOO_MUCH], capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr
    for line, (_, message) in zip(outcome.stdout.splitlines(), TOO_MUCH.values(), strict=True):
        assert message in line


def test_nothing_outside_the_file_is_followed():
    with h5py.File("other.h5", "w") as other:
        other["current"] = AMPS
    AMPS.tofile("raw")
    with h5py.File("file", "w") as file:
        file["voltage"] = V
        file["linked/current"] = h5py.ExternalLink(str(Path("other.h5").absolute()), "current")
        file["outside"] = h5py.ExternalLink(str(Path("other.h5").absolute()), "/")
        file["soft/current"], file["loop"] = h5py.SoftLink("/outside/current"), h5py.SoftLink("/loop")
        file.create_dataset("stored/current", (20,), "f8", external=[(str(Path("raw").absolute()), 0, 160)])
        layout = h5py.VirtualLayout((20,), "f8")
        layout[:] = h5py.VirtualSource("other.h5", "current", (20,))
        file.create_virtual_dataset("virtual/current", layout)
    with pytest.raises(InputError) as question:
        labapp.read_curves("file")
    assert str(question.value).count("lies in another file") == 4


def test_a_huge_image_does_not_block_the_curve_beside_it():
    with h5py.File("file", "w") as file:
        file["V"], file["I"] = V, AMPS
        file.create_dataset("image", (10**5, 10**5), "u2", chunks=True)
    (curve,) = labapp.read_curves("file")
    assert "'image' is not read" in " ".join(curve.remarks)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("limit", "message"), [("MOST_SECONDS", "limit of -1 s"), ("MOST_MEMORY", "MB of memory")]
)
def test_a_reader_that_goes_too_far_is_ended_and_replaced(monkeypatch, limit, message):
    savemat("file.mat", {"V": V, "I": AMPS, "more": np.full(5000, 1.0, object)})
    isolation._worker.stop()
    with monkeypatch.context() as patch:
        patch.setattr(isolation, limit, -1)
        with pytest.raises(InputError, match=message):
            labapp.read_curves("file.mat")
    assert labapp.read_curves("file.mat")[0].points == 20


def test_a_damaged_root_group_gives_a_message():
    sound = sound_files()[0]
    for place in (48, 96, 112, 113):  # addresses in the superblock, and the root's header
        Path("file").write_bytes(sound[:place] + b"\x80" + sound[place + 1 :])
        with pytest.raises(InputError, match="damaged"):
            labapp.read_curves("file")
        assert not is_run(Path("file"))


def sound_files():
    with h5py.File(hdf5 := io.BytesIO(), "w") as file:
        file["scan/V"], file["scan/I"] = V, AMPS
        file["scan"].attrs["sample"] = "S1"
    book = xlwt.Workbook()
    sheet = book.add_sheet("IV")
    for (row, column), value in np.ndenumerate(np.c_[V, AMPS]):
        sheet.write(row, column, value)
    book.save(xls := io.BytesIO())
    content = {"scan": {"V": V.tolist(), "I": AMPS.tolist(), "sample": "S1"}}
    return [hdf5.getvalue(), xls.getvalue(), matlab_bytes(content), json.dumps(content).encode()]


@pytest.mark.exhaustive
@pytest.mark.parametrize("kind", range(4), ids=["hdf5", "xls", "matlab", "json"])
def test_damaged_files_are_read_or_refused(monkeypatch, kind):
    monkeypatch.setattr(isolation, "MOST_SECONDS", 2)
    sound = sound_files()[kind]
    Path("file").write_bytes(sound[: len(sound) // 2])
    with pytest.raises(InputError, match="cut short"):
        labapp.read_curves("file")
    random = np.random.default_rng(kind)
    for _ in range(6):
        damaged = np.frombuffer(sound, np.uint8).copy()
        damaged[random.integers(damaged.size, size=3)] = random.integers(256, size=3)
        Path("file").write_bytes(damaged.tobytes())
        with suppress(InputError):
            assert labapp.read_curves("file")
