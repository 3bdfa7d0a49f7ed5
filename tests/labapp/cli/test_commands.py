import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, bench_file, mostly_exhaustive, posix_only, start_command, wait_until

import labapp

FIT_KEYS = {"name", "points", "status", "flags", "isc", "voc", "imp", "vmp", "pmp", "ff", "irradiance"}
FIT_KEYS |= {"temperature", "parameters", "intervals", "ideality", "rmse", "message"}
EXTRACT_KEYS = {"method", "converged", "parameters", "ideality", "seconds", "message"}
PWP201 = ROOT / "examples/pwp201.csv"


def test_sweep_then_info_fit_and_compare(cli):
    swept = cli(
        "sweep", "--bench", bench_file(), "--module", "KC200GT", "-o", "run.h5", "--repeat", 2, "--json"
    )
    assert "saved curve 1\n" in swept.err
    assert "saved curve 2\n" in swept.err
    assert swept.json()[0].keys() >= FIT_KEYS
    assert cli("fit", "run.h5", "--json").json() == swept.json()

    curves = cli("info", "run.h5", "--json").json()["curves"]
    assert [(c["name"], c["points"], c["complete"]) for c in curves] == [
        ("curve 1", 100, True),
        ("curve 2", 100, True),
    ]

    comparison = cli("compare", "run.h5", "--json").json()[0]
    assert comparison["fit"] == swept.json()[0]
    by_method = {e["method"]: e for e in comparison["extractions"]}
    assert by_method["lambertw"].keys() >= EXTRACT_KEYS | {"translation", "rmse", "pmp_error_percent"}
    assert 3 < by_method["bracketed"]["pmp_error_percent"] < 9  # the specimen is aged
    assert comparison["expected"].keys() >= {"isc", "voc", "imp", "vmp", "pmp", "pmp_interval", "rmse"}
    assert comparison["losses"]["gap_significant"] is True
    text = cli("compare", "run.h5").out
    assert text.index("expected if healthy") < text.index("  fit  ") < text.index("+ model2")
    assert all(words in text for words in ("95 % band", "Assumed", "not significant", "the same curve"))
    assert "147.5 W" in cli("info", "run.h5").out
    for command in ("fit", "compare"):
        power = re.search(r"Pmp (\S+) ± \S+ W", cli(command, "run.h5").out)[1]
        assert float(power) == pytest.approx(147.5, abs=0.05)


def test_fit_reads_two_columns(cli):
    (fit,) = cli("fit", PWP201, "--cells", 36, "--temperature", 45, "--json").json()
    assert fit["ideality"] == pytest.approx(1.232982 / (36 * 0.0274160), rel=1e-3)
    assert fit["intervals"]["resistance_shunt"][1] is None


def test_extract(cli):
    (result,) = cli("extract", "--module", "kc200gt", "--method", "lambertw", "--json").json()
    assert result.keys() >= EXTRACT_KEYS
    assert result["parameters"]["resistance_series"] == pytest.approx(0.284057, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "Cannot read absent.csv"),
        (["info", PWP201], "not an HDF5 file"),
        (["extract", "--module", "KC200GX"], "KC200GT"),
        (["extract", "--module", "KC200GT", "--method", "lambert"], "Did you mean 'lambertw'"),
        (["sweep", "-o", "run.h5", "--bench", "sim-lod"], "Did you mean 'sim-load'"),
        (["sweep", "-o", "run.h5", "--points", "0"], "points"),
        (["sweep", "-o", "absent/run.h5"], "does not exist"),
        (["compare", PWP201], "--module"),
        (["compare", PWP201, "--module", "KC200GT"], "--irradiance"),
    ],
)
def test_bad_input_is_a_sentence_and_status_2(cli, arguments, message):
    result = cli(*arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert not Path("run.h5").exists()


@pytest.mark.exhaustive
def test_debug_shows_the_traceback():
    _, errors = start_command("fit", "absent.csv", "--debug").communicate()
    assert "Traceback" in errors


@pytest.mark.exhaustive
def test_demo_without_a_display_leaves_a_run_and_a_picture(cli):
    result = cli("demo")
    assert result.status == 0
    assert "bracketed" in result.out
    assert labapp.open_run("labapp-demo.h5").curve(1).complete
    assert Path("labapp-demo-1.png").read_bytes().startswith(b"\x89PNG")


@posix_only
@pytest.mark.exhaustive
def test_sim_serves_another_process_as_a_real_bench(cli):
    with start_command("sim", "--bench", bench_file("sim-smu"), "--json") as server:
        try:
            addresses = json.loads(server.stdout.readline())
            sensors = {name: {"address": addresses[name]} for name in ("irradiance", "temperature")}
            real = bench_file(
                "sim-smu", simulation=None, source={"address": addresses["source"]}, sensors=sensors
            )
            (fit,) = cli("sweep", "--bench", real, "-o", "run.h5", "--json").json()
        finally:
            server.terminate()
    assert server.returncode == 0
    assert fit["irradiance"] == pytest.approx(940, abs=1)


@posix_only
@pytest.mark.parametrize("ending", mostly_exhaustive(["SIGINT", "SIGTERM"]))
def test_a_signal_keeps_the_points(ending):
    with start_command("sweep", "-o", "run.h5", "--points", 5000) as process:
        wait_until(lambda: Path("run.h5").exists() and len(labapp.open_run("run.h5")))
        process.send_signal(getattr(signal, ending))
        _, errors = process.communicate()
    curve = labapp.open_run("run.h5").curve(1)
    assert (process.returncode, curve.outcome) == (1, "stopped")
    assert f"kept the {curve.points} points" in errors
    assert "Traceback" not in errors


def test_a_script_named_like_our_package_is_explained():
    Path("fitting.py").write_text("")
    result = subprocess.run([sys.executable, "-c", "import labapp"], capture_output=True, text=True)
    assert "fitting.py hides labapp's own 'fitting' package" in result.stderr


def test_help_imports_nothing_heavy():
    script = (
        "import sys, labapp.cli.main; print({'numpy', 'pydantic', 'PyQt6', 'pyvisa'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_every_public_name_resolves():
    assert all(getattr(labapp, name) for name in labapp.__all__)


def test_fit_options(cli):
    (held,) = cli(
        "fit", PWP201, "--hold", "resistance_shunt=inf", "--range", 1, 16, "--implicit", "--json"
    ).json()
    assert held["parameters"]["resistance_shunt"] is None
    assert held["rmse_implicit"] > held["rmse"]
    (pooled,) = cli("fit", PWP201, PWP201, "--pool", "--robust", "--json").json()
    assert pooled["points"] == 42
    assert "Did you mean 'resistance_series'" in cli("fit", PWP201, "--hold", "resistance_serie=1").err


def test_an_unfit_curve_is_a_row_and_not_an_error(cli):
    Path("short.csv").write_text("V,I\n0,1\n0.2,1\n0.4,0.9\n0.5,0\n")
    assert [fit["status"] for fit in cli("fit", "short.csv", PWP201, "--json").json()] == ["failed", "ok"]


@pytest.mark.exhaustive
def test_extract_all_runs_every_method(cli):
    results = cli("extract", "--module", "KC200GT", "--method", "all", "--json").json()
    assert len(results) == 13
    assert all(result["converged"] for result in results)


def test_compare_a_file_with_stated_conditions(cli):
    arguments = [
        "compare",
        PWP201,
        "-m",
        "ELDORA-40",
        "--irradiance",
        430,
        "--temperature",
        45,
        "--translation",
        "all",
    ]
    (result,) = cli(*arguments, "--method", "lambertw", "--method", "nls", "--json").json()
    assert len(result["extractions"]) == 20
    assert (result["warnings"][0], result["stc"]) == (
        "module_mismatch",
        None,
    )  # it is not that module's curve
    text = cli(*arguments, "--errors", "--temperature", "voc").out
    assert all(part in text for part in ("NRMSE", "At STC", "missing watts", "only weakly"))


def test_modules_searches_by_loose_name(cli):
    assert "Canadian Solar Inc. CS6K-275M" in [
        row["name"] for row in cli("modules", "cs6k", "275m", "--json").json()
    ]
    assert "alpha_isc, beta_voc" in cli("modules").out


def test_a_suspicious_datasheet_is_pointed_out(cli):
    Path("half.toml").write_text("isc=13.85\nvoc=49.5\nimp=12.97\nvmp=41.65\ncells_in_series=144\n")
    assert "144 half-cells are usually 72 in series" in cli("extract", "-m", "half.toml").err
