"""Curves keep their device, substrate and group, and devices are never taken for repeats of one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import true_curve

import labapp
from labapp.core.curve_names import device_named, direction_named
from labapp.core.specimen import specimen_of
from labapp.storage.overview import Overview

CELL = (0.0035, 1e-15, 20.0, 5e4, 0.04)
VOLTAGE, CURRENT = true_curve(CELL, points=30, end=1.01, noise=1e-4)


def pixel(device, substrate="", group="", direction="forward"):
    conditions = {"irradiance": np.full(30, 1000.0), "temperature": np.full(30, 25.0), "area": 0.16}
    names = {"device": device, "substrate": substrate, "group": group}
    return labapp.Curve(VOLTAGE, CURRENT, direction=direction, **names, **conditions)


def run_of(curves):
    with labapp.open_run("run.h5", "a") as run:
        for curve in curves:
            run.add_curve(curve, save=False)
    return "run.h5"


def filed(path):
    return [(one.device, one.substrate, one.group, one.direction) for one in labapp.read_curves(path)]


def side_by_side(path, names, scale=1.0):
    header = ["Voltage (V)", *(f"{name} (mA)" for name in names)]
    columns = [VOLTAGE, *[1e3 * scale * CURRENT] * len(names)]
    Path(path).parent.mkdir(exist_ok=True)
    np.savetxt(path, np.column_stack(columns), delimiter="\t", header="\t".join(header), comments="")
    return path


@pytest.mark.parametrize(
    ("name", "device", "direction"),
    [
        ("b_rev", "b", "reverse"),
        ("S1__p2__Fw", "S1_p2", "forward"),
        ("Reverse A3", "A3", "reverse"),
        ("c_dark_for", "c", "forward"),
        ("Pixel 4", "Pixel 4", ""),
        ("J_rev", "", "reverse"),
        ("Current density forward", "", "forward"),
        ("0.5 sun rev", "", "reverse"),
        ("scan 2 fwd", "", "forward"),
        ("formamidinium", "", ""),
        ("current for reference", "", ""),
        ("25C", "", ""),
    ],
)
def test_what_a_name_says(name, device, direction):
    assert (device_named(name), direction_named(name)) == (device, direction)


def test_names_give_the_directions_of_scans_that_share_a_voltage_column():
    path = side_by_side("S7.txt", ["a_rev", "a_for", "b_rev", "b_for"])
    assert filed(path) == [(name, "S7", "", way) for name in "ab" for way in ("reverse", "forward")]
    assert [curve.partner.device for curve in labapp.read_curves(path)] == list("aabb")


def test_the_order_of_points_outranks_another_convention():
    columns = np.column_stack([VOLTAGE, CURRENT, VOLTAGE[::-1], CURRENT[::-1]])
    np.savetxt("a.csv", columns, delimiter=",", header="V (V),a_rev (A),V (V),a_for (A)", comments="")
    first, second = labapp.read_curves("a.csv")
    assert (first.direction, second.direction) == ("forward", "reverse")
    assert "by the order of its points" in first.remarks[-1]


def test_columns_name_the_devices_of_a_long_table():
    names = [("S1", "1", "ref"), ("S1", "2", "ref"), ("S2", "1", "new")]
    rows = [f"{','.join(three)},{v},{i}" for three in names for v, i in zip(VOLTAGE, CURRENT, strict=True)]
    Path("long.csv").write_text("\n".join(["Sample,Pixel,Group,Voltage (V),Current (A)", *rows]))
    assert filed("long.csv") == [(device, substrate, group, "forward") for substrate, device, group in names]


def test_namesakes_in_files_of_one_name_are_different_devices():
    paths = [
        side_by_side(f"{folder}/jv.txt", ["a_rev", "a_for"], scale)
        for folder, scale in (("x", 1), ("y", 0.9))
    ]
    assert len({specimen_of(curve) for path in paths for curve in labapp.read_curves(path)}) == 2


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json", "h5"])
def test_the_names_survive_an_export(ending):
    curves = [
        pixel(""),
        *(pixel(name, "007", "Temp 100") for name in ("1", "2", "3", "4", "5")),
        pixel("=ref", "", "a, b", direction="reverse"),
    ]
    labapp.export(run_of(curves), f"out.{ending}")
    assert filed(f"out.{ending}") == filed("run.h5")


def test_pixels_are_not_repeats_of_one_cell():
    for curves in ([pixel("a"), pixel("b")], [pixel("a", "S1"), pixel("a", "S2")]):
        with pytest.raises(labapp.InputError, match="several devices"):
            labapp.mean_of_sweeps(curves)
        with pytest.raises(labapp.InputError, match="several devices"):
            labapp.diagnose(curves)
    assert labapp.mean_of_sweeps([pixel("a"), pixel("a")]).measured.count == 2
    unlike = [pixel("a", "S1"), replace(pixel("a", "S2"), direction="reverse")]
    assert [curve.partner for curve in labapp.read_curves(run_of(unlike))] == [None, None]


@pytest.mark.exhaustive
def test_curves_are_chosen_and_regrouped_by_name(cli):
    run = run_of([pixel("a", "S1"), pixel("b", "S1"), pixel("a", "S2"), pixel("b", "S2")])
    assert cli("annotate", run, "--only", "S1,S2/b", "--group", "new").status == 0
    assert [curve["group"] for curve in cli("info", run, "--json").json()["curves"]] == [
        "new",
        "new",
        "",
        "new",
    ]
    assert "Substrate  Group" in cli("info", run).out
    assert list(labapp.to_dataframe(run, only="S?/a")["substrate"]) == ["S1", "S2"]
    assert "called 'S3'" in cli("annotate", run, "--only", "S1,S3", "--group", "x").err
    assert "would rename 2 devices" in cli("annotate", run, "--device", "b", "--group", "x").err
    with labapp.open_run(run).snapshot() as snapshot:
        overview = Overview().extended(snapshot)
    assert overview.matching("new a").tolist() == [True, False, False, False]
    assert overview.matching("ne").tolist() == [True, True, False, True]


def test_a_retyped_direction_is_understood():
    (path, _) = labapp.export(run_of([pixel("a", direction="reverse")]), "out.csv")
    path.write_text(path.read_text("utf-8-sig").replace("reverse", "Rev."), "utf-8")
    assert filed(path) == [("a", "", "", "reverse")]
