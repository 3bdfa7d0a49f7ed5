import csv
import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import public_data, true_curve

import labapp

LIGHT = (1000, 800, 600, 400)
CURVES = [
    tuple(values.round(6) for values in true_curve((9e-3 * light, 2e-10, 0.3, 400.0, 1.55), points=40))
    for light in LIGHT
]


def joined(mark, start="", end=""):
    return lambda values: start + mark.join(map(str, values.tolist())) + end


as_json = joined(", ", "[", "]")
LISTS = {
    "json": as_json,
    "semicolons": joined(";"),
    "spaces": joined(" "),
    "lines": joined("\n"),
    "tuple": joined(", ", "(", ")"),
    "braces": joined(",", "{", "}"),
    "numpy": lambda values: np.array2string(values, precision=9),
    "repr": repr,
    "scalars": lambda values: str(list(values)),
    "strings": lambda values: json.dumps(list(map(str, values.tolist()))),
    "decimal commas": lambda values: joined(";")(values).replace(".", ","),
}


def text_of(rows, separator=","):
    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows(rows)
    return file.getvalue()


def read(content, **options):
    Path("log").write_bytes((content if isinstance(content, str) else text_of(content)).encode())
    return labapp.read_curves("log", **options)


def assert_are(curves, which=range(4)):
    assert len(curves) == len(which)
    for curve, place in zip(curves, which, strict=True):
        assert np.array([curve.voltage, curve.current]) == pytest.approx(np.array(CURVES[place]), abs=1e-5)


def log(write=as_json):
    header = ["Time", "Module", "Currents (A)", "Voltages (V)", "POA (W/m2)", "Tmod (C)"]
    return [header] + [
        [f"2030-01-20T12:0{k}:00Z", "007", write(amps), write(volts), LIGHT[k], 40.5 + k]
        for k, (volts, amps) in enumerate(CURVES)
    ]


def remarks(curves):
    return " ".join(curves[0].remarks)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("form", LISTS)
def test_lists_in_cells(form, separator):
    curves = read(text_of(log(LISTS[form]), separator))
    assert_are(curves)
    assert [(one.irradiance[0], one.temperature[0]) for one in curves] == [
        (light, 40.5 + k) for k, light in enumerate(LIGHT)
    ]
    assert curves[1].time[0] - curves[0].time[0] == 60


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("form", ["json", "numpy"])
def test_lists_with_no_quotes(form, separator):
    assert_are(read("\n".join(separator.join(map(str, row)) for row in log(LISTS[form]))))


def test_lists_in_a_workbook_under_a_preamble():
    workbook = openpyxl.Workbook()
    for row in [["Area (m2)", 1.6], [], *log(LISTS["numpy"])]:
        workbook.active.append(row)
    workbook.save("log.xlsx")
    curves = labapp.read_curves("log.xlsx")
    assert_are(curves)
    assert curves[3].area == pytest.approx(16_000)


@pytest.mark.parametrize(
    "write",
    [
        lambda v, i: str(list(zip(v.tolist(), i.tolist(), strict=True))),
        lambda v, i: json.dumps(np.column_stack([i, v]).tolist()),
        lambda v, i: str(np.column_stack([v, i])),
        lambda v, i: json.dumps([v.tolist(), i.tolist()]),
        lambda v, i: ";".join(f"{x},{y}" for x, y in zip(v, i, strict=True)),
        lambda v, i: json.dumps({"i": i.tolist(), "v": v.tolist()}),
        lambda v, i: json.dumps([{"v": x, "i": y} for x, y in zip(v, i, strict=True)]),
    ],
)
def test_both_series_in_one_cell(write):
    assert_are(read([["n", "IV curve"], *([k, write(*curve)] for k, curve in enumerate(CURVES))]))


def test_unnamed_lists_are_told_by_shape_or_asked_for():
    rows = [[as_json(i), as_json(v * i), as_json(v)] for v, i in CURVES]
    curves = read(rows)
    assert_are(curves)
    assert "column 3 is taken as the voltage" in remarks(curves)
    rows = [[*row, as_json(np.arange(40) / 7)] for row in rows]
    with pytest.raises(labapp.InputError, match="--voltage-column and --current-column"):
        read(rows)
    assert_are(read(rows, voltage_column=3, current_column=1))


def test_further_lists_and_units_on_a_second_row():
    rows = [["Voltage", "Current", "Time", "Irradiance"], ["V", "mA", "ms", "W/m2"]]
    rows += [list(map(as_json, (v, 1e3 * i, 10 * v, 900 + v))) for v, i in CURVES]
    curves = read(rows)
    assert_are(curves)
    assert (curves[0].scan_rate, curves[0].irradiance) == (
        pytest.approx(100),
        pytest.approx(900 + CURVES[0][0]),
    )


@pytest.mark.parametrize("place", [1, 2, 4])
@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("", "is empty"),
        ("[]", "is empty"),
        (as_json(CURVES[0][0])[:-4], "is cut off"),
        (as_json(CURVES[0][0][1:]), "differ in length"),
        (np.array2string(CURVES[0][0], threshold=9), "lost points"),
        ("timeout", "no number"),
    ],
    ids=range(6),
)
def test_a_damaged_row_is_named_and_blocks_no_other(place, cell, reason):
    rows = log()
    rows[place][3] = cell.replace("\n", "")
    curves = read(rows)
    assert_are(curves, [k for k in range(4) if k != place - 1])
    assert f"Line {place + 1} is not used" in remarks(curves)
    assert reason in remarks(curves)


def test_a_wrapped_row_that_was_cut_off():
    parts = [text_of([row]) for row in log(LISTS["numpy"])]
    parts[2] = parts[2][:200] + "\n"
    assert_are(read("".join(parts)), [0, 2, 3])


def test_lists_that_are_all_shortened_are_refused():
    with pytest.raises(labapp.InputError, match="lost points"):
        read(log(lambda values: np.array2string(values, threshold=9)))


def test_joined_logs_keep_their_own_headers():
    rows = log()
    assert_are(read(rows[:3] + [row[::-1] for row in (rows[0], *rows[3:])]))


@pytest.mark.parametrize("name", ["{}{}", "{}_{:03}", "{}[{}]"])
@pytest.mark.parametrize("order", "CF")
def test_wide_rows(name, order):
    header = np.array([[name.format(letter, k) for k in range(40)] for letter in "VI"]).ravel(order)
    rows = [[LIGHT[k], *np.array(curve).ravel(order)] for k, curve in enumerate(CURVES)]
    curves = read([["Irradiance (W/m2)", *header], *rows])
    assert_are(curves)
    assert [curve.irradiance[0] for curve in curves] == list(LIGHT)


def test_numbered_curves_in_columns_are_not_wide_rows():
    header = [f"{letter}{k} ({unit})" for k in range(12) for letter, unit in ("VV", "IA")]
    assert_are(read([header, *np.vstack(CURVES * 3).T.tolist()]), list(range(4)) * 3)


def key_points(volts, amps):
    peak = (volts * amps).argmax()
    return [amps[0], amps[peak], volts[peak], volts[-1]]


@pytest.mark.parametrize("padding", [None, "", "NaN", 0])
def test_sandias_layout_gives_its_conditions(padding):
    rows = [[60, 0.004, -0.12, "Module"], [4, 40]]
    for light, (volts, amps) in zip(LIGHT, CURVES, strict=True):
        rows += [[*key_points(volts, amps), light, 31, light], volts.tolist(), amps.tolist()]
    curves = read(rows if padding is None else [row + [padding] * (44 - len(row)) for row in rows])
    assert_are(curves)
    assert [(one.irradiance[0], one.temperature[0]) for one in curves] == [(light, 31) for light in LIGHT]


def test_numbers_between_curves_are_not_guessed_at():
    curves = read([row for v, i in CURVES for row in ([1, 2, 3, 4, 800, 25, 800], v.tolist(), i.tolist())])
    assert_are(curves)
    assert (curves[1].irradiance, curves[1].temperature) == (None, None)
    assert "not used" in remarks(curves)


@pytest.mark.parametrize(
    "rows_of",
    [
        lambda k, v, i: [v, i],
        lambda k, v, i: [i, v],
        lambda k, v, i: [v, i, v * i],
        lambda k, v, i: [[k + 1, *v], [k + 1, *i]],
        lambda k, v, i: [["V", *v], ["I (mA)", *(1e3 * i)]],
        lambda k, v, i: [[f"m{k}", "Current", "mA", *(1e3 * i)], [f"m{k}", "Voltage", "V", *v]],
        lambda k, v, i: [["V", as_json(v)], ["I", as_json(i)]],
    ],
)
@pytest.mark.parametrize("count", [1, 4])
def test_rows_that_take_turns(rows_of, count):
    assert_are(read([list(row) for k in range(count) for row in rows_of(k, *CURVES[k])]), range(count))


@pytest.mark.parametrize("lost", [2, 3])
@pytest.mark.parametrize("labels", [[[], []], [["V"], ["I"]]])
def test_a_lost_row_shifts_no_later_curve(lost, labels):
    rows = [[*label, *values] for curve in CURVES for label, values in zip(labels, curve, strict=True)]
    del rows[lost]
    curves = read(rows)
    assert_are(curves, [0, 2, 3])
    assert "Line 3 is not used" in remarks(curves)


@pytest.mark.parametrize("is_above", [True, False])
def test_labelled_conditions_between_curves(is_above):
    rows = []
    for light, (volts, amps) in zip(LIGHT, CURVES, strict=True):
        stated, points = [["Irradiance (W/m2)", light]], [["V", *volts], ["I", *amps]]
        rows += stated + points if is_above else points + stated
    assert [curve.irradiance[0] for curve in read(rows)] == list(LIGHT)


def test_times_with_units_in_their_cells_give_the_scan_rate():
    (curve,) = read(
        [["Time", "V (V)", "I (A)"], *([f"{10 * v:.5f} ms", v, i] for v, i in zip(*CURVES[0], strict=True))]
    )
    assert curve.scan_rate == pytest.approx(100)


@pytest.mark.exhaustive
def test_sandias_published_file():
    curves = labapp.read_curves(public_data("sandia_mitsubishi/PVsyst_demo.csv"))
    assert len(curves) == 3585
    assert (curves[-1].current[0], curves[-1].irradiance[0], curves[-1].temperature[0]) == (
        2.5737,
        332.7851,
        37.5383,
    )
