import gzip
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from known_module import curves_at_all_conditions, run_of
from support import FIXTURES

import labapp
from labapp.analysis import batch


@pytest.fixture
def curves():
    return curves_at_all_conditions()


@pytest.mark.exhaustive
def test_an_interrupted_batch_continues(curves, monkeypatch):
    run_of(curves * 10)
    with labapp.open_run("run.h5", "a") as run:
        first = list(islice(labapp.fit_run(run), 100))
    fitted = []
    monkeypatch.setattr(batch, "analyse", lambda curve: fitted.append(curve.number) or labapp.analyse(curve))
    with labapp.open_run("run.h5", "a") as run, ThreadPoolExecutor(1) as executor:
        fits = list(labapp.fit_run(run, executor))
    assert fitted == list(range(101, 161))
    assert [fit.parameters for fit in fits[:100]] == [fit.parameters for fit in first]


@pytest.mark.exhaustive
def test_a_dask_cluster_gives_the_same_results(curves):
    distributed = pytest.importorskip("distributed")
    run = labapp.open_run(run_of(curves * 7))
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, **local) as cluster, distributed.Client(cluster) as client:
        remote = [fit.parameters for fit in labapp.fit_run(run, client.get_executor())]
    assert remote == [fit.parameters for fit in labapp.fit_run(run)]


def test_only_the_settings_that_are_given_are_stored(curves):
    """A batch goes on only if they equal the stored ones, whichever version began it."""
    with labapp.open_run(run_of(curves[:1]), "a") as run:
        list(labapp.fit_run(run, cells=60, drift=False, robust=None, hold={"resistance_shunt": np.inf}))
    with labapp.open_run("run.h5").snapshot() as snapshot:
        assert snapshot.fit_settings(1) == {"cells": 60, "drift": False, "hold": {"resistance_shunt": "inf"}}


@pytest.mark.exhaustive
def test_a_worker_starts_without_the_settings():
    program = (
        "import sys, labapp.analysis.workers, labapp.analysis.batch\n"
        "print([name for name in ('labapp.settings', 'pydantic') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_fits_of_the_release_are_shown_as_stored_but_made_again():
    """That run was written by a program of the same version number, whose verdicts were less strict."""
    Path("old.h5").write_bytes(gzip.decompress((FIXTURES / "run-1.h5.gz").read_bytes()))
    with labapp.open_run("old.h5", "a") as run:
        with run.snapshot() as snapshot:
            assert snapshot.latest_fits()["pmp"][1] == pytest.approx(0.05646901, rel=1e-6)
        (first,) = labapp.fit_run(run, curves=[2], robust=True)
        (again,) = labapp.fit_run(run, curves=[2], robust=True)
    assert first.used is not None  # a stored fit has none
    assert again.used is None
