"""A simulated curve never passes for a measured one, even from a `labapp sim` that looks like a real bench."""

import csv
import json
from contextlib import closing
from pathlib import Path

import pytest
import tomlkit
from support import bench_table, quick_bench, true_curve

import labapp
from labapp.acquisition.simulation import start_simulator


@pytest.fixture
def mixed(cli):
    """run.h5, with a real curve and then a simulated one. Returns what the sweep printed."""
    with labapp.open_run("run.h5", "a") as run:
        voltage, current = true_curve(noise=1e-4)
        conditions = {"irradiance": 0 * voltage + 1000, "temperature": 0 * voltage + 25}
        run.add_curve(labapp.Curve(voltage, current, module=labapp.load_module("KC200GT"), **conditions))
    with closing(start_simulator(quick_bench(), labapp.load_module("KC200GT"))) as simulator:
        addresses = {name: {"address": address} for name, address in simulator.addresses.items()}
        source = addresses.pop("source")
        table = bench_table(simulation=None, source=source, sensors=addresses)
        Path("bench.toml").write_text(tomlkit.dumps(table))
        return cli("sweep", "-b", "bench.toml", "-o", "run.h5", "--points", 30)


@pytest.mark.exhaustive
def test_the_terminal_warns_and_marks_only_that_curve(mixed, cli):
    assert "holds real curves, and SIMULATED ones are being added" in mixed.err
    assert "curve 2 [SIMULATED]" in mixed.out
    for command in ("info", "fit", "compare", "correct"):
        printed = cli(command, "run.h5").out
        assert "curve 2 [SIMULATED]" in printed and "curve 1 [" not in printed, command
        listed = cli(command, "run.h5", "--json").json()
        rows = listed["curves"] if command == "info" else [row.get("fit", row) for row in listed]
        assert [row["simulated"] for row in rows] == [False, True], command


@pytest.mark.exhaustive
def test_every_export_carries_the_mark(mixed):
    for name in ("a.h5", "a.json", "a.xlsx", "a.csv"):
        labapp.export("run.h5", name)
        assert [curve.is_simulated for curve in labapp.read_curves(name)] == [False, True], name
    summary = csv.DictReader(Path("a-summary.csv").read_text("utf-8-sig").splitlines())
    assert [row["simulated"] for row in summary] == ["no", "yes"]
    assert [curve["simulated"] for curve in json.loads(Path("a.json").read_text())["curves"]] == [False, True]
    assert labapp.to_ivcurves("run.h5")["simulated"].tolist() == [False, True]
    assert labapp.to_dataframe("run.h5", points=True).groupby("curve").simulated.first().tolist() == [
        "no",
        "yes",
    ]
    (spice,) = labapp.export("run.h5", "a.cir")
    assert [block.count("SIMULATED") for block in spice.read_text().split(".ends")] == [0, 1, 0]
    for figure in labapp.write_report("run.h5", "trend.svg"):
        assert "SIMULATED" in figure.read_text("utf-8")


def test_mixing_warns_once_whichever_comes_first(mixed, caplog):
    real, simulated = labapp.read_curves("run.h5")
    for name, curves, words in (
        ("same.h5", [simulated, simulated], None),
        ("other.h5", [simulated, real, real, simulated], "holds SIMULATED curves, and real ones"),
    ):
        caplog.clear()
        with labapp.open_run(name, "a") as run:
            for curve in curves:
                run.add_curve(curve)
        assert [words in record.message for record in caplog.records] == ([True] if words else [])
