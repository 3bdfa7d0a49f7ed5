"""Other programs' JSON, HDF5 and MATLAB files."""

import json
import shlex
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from cell_files import CELL
from scipy.io import savemat
from support import true_curve

import labapp
from labapp import InputError

V, AMPS = true_curve(CELL, points=30, end=1.01)
MA = AMPS * 1000
THREE = np.outer([1, 0.8, 0.6], AMPS)
SHORT = [30, 27, 29]
PADDING = np.arange(30) >= np.array(SHORT)[:, None]
FRAME = pd.DataFrame({"Voltage (V)": V, "Current (mA)": MA})


def as_json(content, **keywords):
    text = content if isinstance(content, str) else json.dumps(content, default=np.ndarray.tolist)
    Path("file").write_text(text, encoding="utf-8")
    return labapp.read_curves("file", **keywords)


def assert_curves(curves, currents, voltage=V):
    assert len(curves) == len(currents)
    for curve, current in zip(curves, currents, strict=True):
        assert curve.current == pytest.approx(current, abs=1e-9)
        assert curve.voltage == pytest.approx(voltage[: len(current)], abs=1e-8)


def conditions(curves, name):
    return [
        None if (values := getattr(curve, name)) is None else round(np.mean(values), 6) for curve in curves
    ]


def points(**more):
    return [{"V": v, "I (mA)": i, **more} for v, i in zip(V, MA, strict=True)]


def curve(scale=1.0, **more):
    return {"V (V)": V, "I (A)": AMPS * scale, **more}


ONE_CURVE = {
    "siblings": {"voltage_V": V, "current_mA": MA, "power": V * MA, "time": np.arange(30)},
    "records": {"points": points()},
    "bare records": points(),
    "lines": "\n".join(map(json.dumps, [{"type": "header", "operator": "x"}, *points()])),
    "value and unit": {"U": {"value": V * 1000, "unit": "mV"}, "I": {"values": MA, "units": "mA"}},
    "a unit for each point": [
        {"V": v, "I": {"value": i * (1000 if k % 2 else 1), "unit": "uA" if k % 2 else "mA"}}
        for k, (v, i) in enumerate(zip(V, MA, strict=True))
    ],
    "unit keys": {"v": V, "i": MA, "iUnit": "mA"},
    "units block": {"meta": {"units": {"voltage": "V", "current": "mA"}}, "scan": {"v": V, "i": MA}},
    "channels": [{"name": "Voltage", "unit": "V", "data": V}, {"name": "Current", "unit": "mA", "data": MA}],
    "axis labels": {"x": V, "y": MA, "xlabel": "Bias (V)", "ylabel": "Current (mA)"},
    "columns and units": {"columns": ["I", "V"], "units": ["mA", "V"], "data": np.c_[MA, V]},
    "described columns": {
        "header": {
            "columns": [{"name": "t", "unit": "s"}, {"name": "V", "unit": "V"}, {"name": "I", "unit": "mA"}]
        },
        "rows": [[f"12:00:{k:02}", v, i] for k, (v, i) in enumerate(zip(V, MA, strict=True))],
    },
    "heading row": [["I (mA)", "V (V)"], *np.c_[MA, V]],
    "labelled rows": [["V", *V], ["I (mA)", *MA]],
    "N x 2": {"iv": np.c_[V, AMPS]},
    "2 x N": np.array([V, AMPS]),
    "x and y": {"y": AMPS, "x": V},
    "strings": {"Voltages": list(map(str, V)), "Currents": [f"{i} mA" for i in MA], "diode_voltage": V + 0.1},
    "decimal commas": {
        "V": [str(v).replace(".", ",") for v in V],
        "I": [str(i).replace(".", ",") for i in AMPS],
    },
    "trailing nulls": {"V": [*V, None], "I": [*AMPS, None]},
    "setpoint and fit": {"V_set": V + 0.01, "V_meas": V, "I": AMPS, "I_fit": AMPS * 0.9},
    "density too": {"V": V, "J (mA/cm2)": MA / 0.5, "I (mA)": MA},
    "tracking too": {"jv": curve(), "hold": {"V": 0.8 + 0.01 * (np.arange(50) % 2), "I": np.full(50, 0.02)}},
    "xarray": {
        "coords": {"voltage": {"dims": ["voltage"], "attrs": {"units": "V"}, "data": V}},
        "data_vars": {"current": {"dims": ["voltage"], "attrs": {"units": "mA"}, "data": MA}},
    },
    **{orient: FRAME.to_json(orient=orient) for orient in ("split", "records", "index", "columns", "table")},
    "an index of voltages": FRAME.set_index("Voltage (V)").to_json(orient="split"),
    "after a comment": f"// exported\n{FRAME.to_json()}",
    "sorted keys": json.dumps(json.loads(FRAME.to_json()), sort_keys=True, indent=2),
}


@pytest.mark.parametrize("content", ONE_CURVE.values(), ids=ONE_CURVE)
def test_one_curve_in_json(content):
    assert_curves(as_json(content), [AMPS])


LIGHT = {"irradiance (W/m2)": [1000, 800, 600]}
RAGGED = [row[:count] for row, count in zip(THREE, SHORT, strict=True)]
THREE_CURVES = {
    "a list": [curve(scale, **{"G (W/m2)": 1000 * scale}) for scale in (1, 0.8, 0.6)],
    "a list beside a vector": {"curves": [curve(scale) for scale in (1, 0.8, 0.6)], "conditions": LIGHT},
    "rows": {"V": V, "I": THREE, **LIGHT},
    "columns": {"V": V, "I": THREE.T, **LIGHT},
    "two matrices": {"V": np.tile(V, (3, 1)).T, "I": THREE.T, **LIGHT},
    "k x N x 2": {"data": np.stack([np.tile(V, (3, 1)), THREE], axis=-1), **LIGHT},
    "suffixes": {f"{key}{k}": value for k in (1, 2, 3) for key, value in (("V", V), ("I", THREE[k - 1]))}
    | {"irradiance_3": 600, "irradiance_1": 1000, "irradiance_2": 800},
    "a block for each": {
        "curves": {name: curve(scale) for name, scale in zip("abc", (1, 0.8, 0.6), strict=True)},
        "conditions": {"c": {"irradiance": 600}, "a": {"irradiance": 1000}, "b": {"irradiance": 800}},
    },
    "a table in another order": {
        "curves": [curve(scale, name=name) for name, scale in zip("abc", (1, 0.8, 0.6), strict=True)],
        "results": [
            {"name": name, "irradiance": value} for name, value in (("c", 600), ("a", 1000), ("b", 800))
        ],
    },
    "named for devices": {"voltage": V, "A": THREE[0], "B": THREE[1], "C": THREE[2]}
    | {"irradiance_A": 1000, "irradiance_B": 800, "irradiance_C": 600},
    "values by name": {
        "V": V,
        "I": dict(zip("xyz", THREE, strict=True)),
        "POA": {"z": 600, "x": 1000, "y": 800},
    },
    "a header before each": [
        part for scale in (1, 0.8, 0.6) for part in ({"irradiance": 1000 * scale}, curve(scale))
    ],
    "lists in texts": [
        {"V": ";".join(map(str, V)), "I": json.dumps(row.tolist()), "POA": 1000 - 200 * k}
        for k, row in enumerate(THREE)
    ],
    **{
        f"a frame of curves by {orient}": pd.DataFrame({"V": [V] * 3, "I": list(THREE), **LIGHT}).to_json(
            orient=orient
        )
        for orient in ("columns", "split", "index")
    },
    "long": [
        {"curve": k, "V": v, "I": row[place], "irradiance": 1000 - 200 * k}
        for k, row in enumerate(THREE)
        for place, v in enumerate(V)
    ],
    "in turns": [
        {"pixel": "abc"[k], "V": v, "I": row[place], "irradiance": 1000 - 200 * k}
        for place, v in enumerate(V)
        for k, row in enumerate(THREE)
    ],
}


@pytest.mark.parametrize("content", THREE_CURVES.values(), ids=THREE_CURVES)
def test_each_curve_gets_its_own_irradiance(content):
    curves = as_json(content)
    assert_curves(curves, THREE)
    assert conditions(curves, "irradiance") == [1000, 800, 600]


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_padding_is_cut_off(filler):
    voltage, current = np.where(PADDING, filler, V), np.where(PADDING, filler, THREE)
    assert_curves(as_json({"V": voltage.T, "I": current.T}), RAGGED)


def test_a_square_matrix_is_read_the_way_that_gives_curves():
    square = np.outer(np.linspace(1, 0.5, 30), AMPS)
    for content in (
        {"V": V, "I": square},
        {"V": V, "I": square.T},
        {"V": np.tile(V, (30, 1)).T, "I": square.T},
    ):
        assert_curves(as_json(content), square)


def test_pvlibs_ivcurves_have_defined_units():
    content = {"v": [V[:n] for n in SHORT], "i": RAGGED, "ee": [100, 80, 60], "tc": [25, 30, 35]}
    curves = as_json(content)
    assert_curves(curves, RAGGED)
    assert (conditions(curves, "irradiance"), conditions(curves, "temperature")) == (
        [100, 80, 60],
        [25, 30, 35],
    )
    assert "assumed" not in " ".join(curves[0].remarks)


def test_the_nearest_statement_counts_and_none_strays():
    curves = as_json(
        {
            "settings": {"area": {"value": 16, "unit": "mm2"}, "temperature": {"ambient": 20, "cell": 31}},
            "reference_cell": {"area": 4, "irradiance": 990},
            "sample": {"name": "S7"},
            "pixel_1": curve(area=0.25),
            "pixel_2": curve(),
            "pixel_3": {"area": 9, "irradiance": 500, "error": "no contact"},
        }
    )
    assert [(one.area, one.sample, one.irradiance) for one in curves] == [
        (0.25, "S7", None),
        (0.16, "S7", None),
    ]
    assert conditions(curves, "temperature") == [31, 31]


def test_a_bare_irradiance_of_100_is_not_taken_silently():
    (read,) = as_json({"parameters": {"irradiance": 100}, "data": curve()})
    assert any("irradiance" in remark and "no unit" in remark for remark in read.remarks)
    (read,) = as_json({"parameters": {"irradiance": 100, "irradiance_unit": "mW/cm2"}, "data": curve()})
    assert conditions([read], "irradiance") == [1000]


def test_an_unknown_unit_is_asked_about():
    with pytest.raises(InputError, match="--current-unit"):
        as_json({"V": V, "I": {"unit": "counts", "value": AMPS}})


def test_a_curve_whose_arrays_differ_in_length_is_pointed_out():
    (read,) = as_json([curve(), {"V (V)": V, "I (A)": AMPS[1:]}])
    assert "'2/I (A)' has 29 values" in " ".join(read.remarks)


@pytest.mark.parametrize(
    ("content", "count"),
    [
        ({name: {"k": np.arange(30) / 7, "m": V, "q": AMPS} for name in ("one", "two")}, 2),
        ({"runs": [{"table": np.c_[V, AMPS, THREE[1]]}] * 3}, 3),
        ({"runs": [[k, V, AMPS, THREE[1]] for k in range(5)]}, 5),
        ({"V_front": V, "V_rear": V**2, "I": AMPS}, 1),
    ],
)
def test_following_the_question_works(content, count):
    with pytest.raises(InputError, match=r"It holds:\n.*30 ") as question:
        as_json(content)
    advice = shlex.split(str(question.value).rpartition("as in: ")[2])
    assert advice[::2] == ["--voltage-column", "--current-column"]
    assert len(as_json(content, voltage_column=advice[1], current_column=advice[3])) == count


def test_choosing_by_path():
    content = {"runs": [{"x1": V * scale, "x2": AMPS, "x3": THREE[1]} for scale in (1, 2)]}
    assert_curves(as_json(content, voltage_column="runs/1/x1", current_column="runs/1/x3"), [THREE[1]])
    curves = as_json(content, voltage_column="runs/*/x1", current_column="x2, X3")
    assert [round(one.voltage[-1] / V[-1]) for one in curves] == [1, 2, 1, 2]
    assert_curves(as_json(np.c_[V, THREE.T], voltage_column=1, current_column="data/*"), THREE)
    with pytest.raises(InputError, match=r"no array 'x4'(.|\n)*runs/\*/x3"):
        as_json(content, voltage_column="x1", current_column="x4")


@pytest.mark.parametrize("first", ["[Header]", '{"area": 1}', "[1] first sweep"])
def test_a_table_that_starts_like_json_is_a_table(first):
    assert_curves(as_json(f"{first}\n{FRAME.to_csv(index=False)}"), [AMPS])


def test_hdf5_in_its_usual_forms():
    with h5py.File("file", "w") as file:
        file.attrs["settings"] = json.dumps({"area_cm2": 0.5})
        file["a/voltage"], file["a/current"] = V, MA
        file["a/current"].attrs["units"] = np.bytes_("mA")
        file["b"] = np.rec.fromarrays([V, THREE[1]], names="voltage,current")
        file["b"].attrs["area_cm2"] = 2
        file["c"] = np.c_[THREE[2] * 1e9, V].T
        file["c"].attrs["columns"] = ["I (nA)", "V"]
        file["plot/voltage"], file["plot/current"] = h5py.SoftLink("/a/voltage"), file["a/current"]
        file["a/up"] = file["/"]
    curves = labapp.read_curves("file")
    assert_curves(curves, THREE)
    assert [one.area for one in curves] == [0.5, 2, 0.5]


def test_packed_readings_and_marked_regions():
    with h5py.File("packed", "w") as file:
        file["voltage"], file["current"] = V, np.round(AMPS * 1e10).astype(int)
        file["current"].attrs.update(scale_factor=1e-10, units="A")
    with h5py.File("regions", "w") as file:
        hold = np.c_[np.full(20, 0.8), np.full(20, 0.02)]
        file["log"] = np.rec.fromarrays(np.r_[hold, np.c_[V, AMPS]].T, names="voltage,current")
        file["log"].attrs.update(Dwell=file["log"].regionref[:20], Sweep=file["log"].regionref[20:])
    for name in ("packed", "regions"):
        assert_curves(labapp.read_curves(name), [AMPS])


def structs():
    fields = [("V", object), ("I", object), ("Ee", object), ("Tc", object)]
    return np.array([(V[: len(row)], row, 1000 - 200 * k, 25) for k, row in enumerate(RAGGED)], fields)


def cells(items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


@pytest.mark.parametrize(
    ("variables", "how"),
    [
        ({"IVCurves": structs()}, {"do_compression": True}),
        (
            {"V": cells([V[:n] for n in SHORT]), "I": cells(RAGGED), "POA": [1000, 800, 600]},
            {"oned_as": "column"},
        ),
        (
            {
                "V": np.where(PADDING, np.nan, V),
                "I": np.where(PADDING, np.nan, THREE),
                "POA": [1000.0, 800, 600],
            },
            {"format": "4"},
        ),
    ],
    ids=["structs", "cells", "version 4"],
)
def test_matlab_files(variables, how):
    savemat("file", variables, appendmat=False, **how)
    curves = labapp.read_curves("file")
    assert_curves(curves, RAGGED)
    assert conditions(curves, "irradiance") == [1000, 800, 600]


def test_matlab_version_7_3():
    with h5py.File("file", "w", userblock_size=512) as file:

        def stored(value, kind="double"):
            dataset = file.create_dataset(
                f"#refs#/{len(file.get('#refs#', ()))}", data=np.atleast_2d(value).T
            )
            dataset.attrs["MATLAB_class"] = np.bytes_(kind)
            return dataset.ref

        file.create_group("curves").attrs["MATLAB_class"] = np.bytes_("struct")
        for name in ("V", "I", "Ee", "Tc"):
            file["curves"].create_dataset(
                name, data=[[stored(one)] for one in structs()[name]], dtype=h5py.ref_dtype
            )
        file["sample"] = file[stored(np.array([ord(letter) for letter in "Zelle ä"], "u2"), "char")]
    with Path("file").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    curves = labapp.read_curves("file")
    assert_curves(curves, RAGGED)
    assert (conditions(curves, "irradiance"), curves[0].sample) == ([1000, 800, 600], "Zelle ä")


def test_foreign_hdf5_is_read_by_commands_and_never_written(cli):
    with h5py.File("theirs.h5", "w") as file:
        file["V (V)"], file["I (A)"] = V, AMPS
    before = Path("theirs.h5").read_bytes()
    for command in ("fit", "import -o run.h5", "export -o out.csv"):
        assert cli(*command.split(), "theirs.h5").status == 0
    assert "labapp import" in cli("info", "theirs.h5").err
    assert "not a labapp run" in cli("import", "run.h5", "-o", "theirs.h5").err
    assert Path("theirs.h5").read_bytes() == before
    assert [path.name for path in Path().glob("theirs*")] == ["theirs.h5"]

    with h5py.File("run.h5", "a") as run:  # whose points would pass for a curve
        del run.attrs["format"]
    with pytest.raises(InputError, match="left untouched"):
        labapp.read_curves("run.h5")


@pytest.mark.exhaustive
def test_our_json_keeps_its_fit_settings_however_it_is_saved_again(cli):
    (read,) = as_json(curve())
    with labapp.open_run("run.h5", "a") as run:
        run.add_curve(read)
        run.add_fit(
            1,
            labapp.analyse(read, robust=False),
            {"model": "two-diode", "hold": {"resistance_shunt": np.inf}},
        )
    labapp.export("run.h5", "ours.json")
    first = json.loads(Path("ours.json").read_text(encoding="utf-8"))
    Path("ours.json").write_text(json.dumps(first, sort_keys=True, indent=4), encoding="utf-16")
    labapp.export("ours.json", "again.json")
    (before,), (after,) = (
        first["curves"],
        json.loads(Path("again.json").read_text(encoding="utf-8"))["curves"],
    )
    assert after["fit_settings"] == {"model": "two-diode", "hold": {"resistance_shunt": "inf"}}
    assert (after["fit"], after["current"]) == (before["fit"], before["current"])
    assert cli("import", "ours.json", "-o", "again.h5").status == 0
    with labapp.open_run("again.h5").snapshot() as snapshot:
        assert snapshot.fit_settings(1) == after["fit_settings"]


@pytest.mark.parametrize("key", ["current_scale_factor", "I_gain", "currentMultiplier"])
def test_a_factor_beside_the_readings_is_asked_about_and_not_ignored(key):
    content = {"voltage": V, "current": MA, "voltage_unit": "V", "current_unit": "A", key: 1e-3}
    with pytest.raises(InputError, match=r"times 0\.001.*--current-unit"):
        as_json(content)
    assert_curves(as_json(content, current_unit="mA"), [AMPS])
    assert_curves(as_json(content | {"current": AMPS, key: 1}), [AMPS])
