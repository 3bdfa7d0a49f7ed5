"""Curves in columns: which columns pair, and which curve a stated value belongs to."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import true_curve

import labapp

V, AMPS = true_curve((0.0035, 1e-15, 20.0, 5e4, 0.04), points=30, end=1.02)
# In mA. They are not multiples of one another, as the curves of two devices never are.
A, B, C = (1e3 * (AMPS - loss) for loss in (0, 4e-4, 9e-4))
DARK = 1e3 * (AMPS - AMPS[0])
COUNT = np.arange(V.size)
GAP = [""] * V.size


def lines(*columns):
    return "".join(
        ",".join(cell if isinstance(cell, str) else f"{cell:.7g}" for cell in row) + "\n"
        for row in zip(*columns, strict=True)
    )


def padded(*cells):
    return [*cells, *GAP[len(cells) :]]


def read(text, **options):
    Path("table").write_text(text, "utf-8")
    return labapp.read_curves("table", **options)


def assert_currents(curves, *milliamps):
    assert [curve.points for curve in curves] == [V.size] * len(milliamps)
    for curve, expected in zip(curves, milliamps, strict=True):
        order = curve.voltage.argsort()
        assert curve.voltage[order] == pytest.approx(V, abs=1e-6)
        assert curve.current[order] == pytest.approx(expected / 1e3, abs=1e-8)


def names(curves):
    return [curve.name.removeprefix("table").removeprefix(": ") for curve in curves]


def temperatures(curves):
    return [None if curve.temperature is None else curve.temperature[0] for curve in curves]


SHARED = "V (V),a (mA),b (mA),c (mA)\n" + lines(V, A, B, C)
PAIRS = "V (V),I (mA)," * 3 + "\n" + lines(V, A, V, B, V, C)
BLOCKS = ["V (V),I (mA)\n" + lines(V, current) for current in (A, B, C)]


@pytest.mark.parametrize(
    "text",
    [
        "Area (cm2),1,2,3\n" + SHARED,
        "Area:,1,2,3,cm2\n" + PAIRS,
        "Area (cm2),1,,2,,3\n" + PAIRS,
        "Size [cm2],1,Size [cm2],2,Size [cm2],3\n" + PAIRS,
        'Area (mm2),"[100, 200, 300]"\n' + PAIRS,
        "Area (cm2),[1, 2, 3]\n" + PAIRS,
        "# area = 1; 2; 3 cm2\n" + PAIRS,
        ",c,a,b\nArea (cm2),3,1,2\n\n" + SHARED,
        "Area c (cm2),3\nArea a (cm2),1\nArea b (cm2),2\n" + SHARED,
        "Area 1 (cm2),1\nArea 2 (cm2),2\nArea 3 (cm2),3\n" + PAIRS,
        "Pixel,x\nArea (cm2),1\nPixel,y\nArea (cm2),2\nPixel,z\nArea (cm2),3\n" + PAIRS,
        "Pixel,Voc (V),FF (%),Area (cm2)\nb,1.15,75,2\nc,1.15,75,3\na,1.15,75,1\nMean,1.15,75,2\n\n" + SHARED,
        SHARED + "\nVoc,FF,Area\nV,%,cm2\n1.15,75,1\n1.15,75,2\n1.15,75,3\n",
        SHARED + "Area (cm2),1,2,3\n",
        "Voc,Isc,Area\n1.15 V,3.5 mA,1\n1.15 V,3.1 mA,2\n1.15 V,2.6 mA,3\n\n" + PAIRS,
        "Voc,Isc,Area\nV,mA,cm2\n1.15,3.5,1\n1.15,3.1,2\n1.15,2.6,3\n\n" + PAIRS,
        SHARED.replace("\n", "\nArea (cm2),1,2,3\nFF (%),75,75,75\nData\n", 1),
        SHARED.replace("\n", "\nArea (cm2),1,2,3\n" + "FF (%),75,75,75\n" * 5, 1),
        "V (V),a (mA),b (mA),c (mA),,Pixel,Area (cm2)\n"
        + lines(V, A, B, C, GAP, padded(*"cab"), padded(3, 1, 2)),
        "".join(f"Area (cm2),{area}\n{block}" for area, block in enumerate(BLOCKS, 1)),
        "".join(f"{block}Area (cm2),{area}\n\n" for area, block in enumerate(BLOCKS, 1)),
        "Area (cm2),1,2,3\n" + "".join(BLOCKS),
        "V (V),I (mA)\n" + "".join(f"Area (cm2),{k}\n{lines(V, one)}" for k, one in enumerate((A, B, C), 1)),
        "V (V),I (mA),Area (cm2)\n" + "".join(lines(V, one, [k] * 30) for k, one in enumerate((A, B, C), 1)),
    ],
    ids=lambda text: text[:30],
)
def test_each_curve_gets_its_own_area(text):
    curves = read(text)
    assert_currents(curves, A, B, C)
    assert [curve.area for curve in curves] == pytest.approx([1, 2, 3])


def test_values_that_fit_no_curves_are_not_used():
    curves = read("Area (cm2),1,2\n" + PAIRS)
    assert [curve.area for curve in curves] == [None] * 3
    assert any("2 values for 3 curves" in remark for remark in curves[0].remarks)


@pytest.mark.parametrize("label", ["Area (cm2)", "Irradiance (W/m2)", "Temperature (°C)"])
def test_differing_conditions_that_only_their_order_binds_are_remarked_on(label):
    def is_remarked(values):
        curves = read(f"{label},{values}\n" + PAIRS)
        return [any("in their order" in remark for remark in curve.remarks) for curve in curves]

    assert is_remarked("50,60,70")[0]
    assert not any(is_remarked("50,50,50"))
    assert not any(is_remarked("50,,60,,70"))  # each over its own columns


@pytest.mark.parametrize(("first", "second"), [("P1-2", "P3-4"), ("P1", "P2")])
def test_devices_in_a_table_may_be_named_like_a_quantity(first, second):
    table = f"Device,Area (cm2)\n{second},0.16\n{first},0.25\nTemperature 1,31\n"
    curves = read(f"{table}V (V),{first} I (mA),{second} I (mA)\n" + lines(V, A, B))
    assert_currents(curves, A, B)
    assert [curve.area for curve in curves] == pytest.approx([0.25, 0.16])
    assert temperatures(curves) == [31, 31]


def test_a_value_left_open_stays_open():
    assert temperatures(read("T (°C),21,T (°C),,T (°C),23\n" + PAIRS)) == [21, None, 23]
    assert temperatures(read("T (°C),21,T (°C),,T (°C),\n" + PAIRS)) == [21, None, None]
    assert temperatures(read("T (°C),,T (°C),22,T (°C),\n" + PAIRS)) == [None, 22, None]
    assert temperatures(read("Temperature (°C),21,,23\n" + SHARED)) == [21, None, 23]
    assert temperatures(read("Temperature (°C),21,-,23\n" + PAIRS)) == [21, None, 23]


def test_an_area_for_each_device_and_temperatures_for_the_lit_curves_only():
    order = ["a_Dark", "a_Light", "b_Dark", "b_Light"]
    header = ",".join(f"Voltage (V)_{name},Current (mA)_{name}" for name in order)
    text = f'Area (cm2),"[1, 2]"\n,b_Light,a_Light\nTemperature (°C),23,21\n{header}\n'
    curves = read(text + lines(V, DARK, V, A, V, DARK, V, B))
    assert names(curves) == order
    assert [curve.area for curve in curves] == [1, 1, 2, 2]
    assert temperatures(curves) == [None, 21, None, 23]


def test_a_value_for_each_sweep_of_one_column():
    text = (
        ",Reverse,Forward\nTemperature (°C),31,30\n\nV (V),I (mA)\n" + lines(V, A) + lines(V[::-1], B[::-1])
    )
    curves = read(text)
    assert (names(curves), temperatures(curves)) == (["forward", "reverse"], [30, 31])


def test_columns_of_conditions_go_with_their_curves():
    hot, cold = [50] * 30, [20] * 30
    assert temperatures(read("V (V),I (mA),T (°C)," * 2 + "\n" + lines(V, A, hot, V, B, cold))) == [50, 20]
    text = "V (V),a (mA),b (mA),T_b (°C),T_a (°C)\n"
    assert temperatures(read(text + lines(V, A, B, hot, cold))) == [20, 50]
    text = "V (V),a (mA),b (mA),Cell temperature (°C),Chuck temperature (°C)\n"
    assert temperatures(read(text + lines(V, A, B, hot, cold))) == [50, 50]


@pytest.mark.parametrize(
    "head",
    [
        "Temperature Thermocouple 1 (Deg C),41\nTemperature Thermocouple 2 (Deg C),=NA()\n",
        "Temperature probe 1 (°C),\nTemperature probe 2 (°C),41\n",
        "Temperature probe 1 (°C) 41\n",
        ",MODEL PREDICTIONS,MEASUREMENTS\nTemperature (°C),44,41\n",
    ],
)
def test_a_number_in_a_label_is_not_its_value(head):
    assert temperatures(read(head + BLOCKS[0])) == [41]


@pytest.mark.parametrize(
    ("text", "currents", "called"),
    [
        ("Vlight,Ilight,Vdark,Idark\n" + lines(V, A, V[::-1], B[::-1]), (A, B), ["light", "dark"]),
        ("Vavant,Iavant,Vapres,Iapres\n" + lines(V, A, V, B), (A, B), ["Iavant", "Iapres"]),
        ("voltage,X1_P3HT_3.dat\n" + lines(V, A), (A,), ["X1_P3HT_3.dat"]),
        ("v,i_sc\n" + lines(V, A), (A,), [""]),
        ("V,a,b,c\n" + lines(V, A, B, C), (A, B, C), ["a", "b", "c"]),
        ("V (V),P1 (mA),Ref (mA),Monitor (mA)\n" + lines(V, A, B, [1] * 30), (A, B), ["P1", "Ref"]),
        ("S_p1,S_p1,S_p2,S_p2\n" + lines(V, A, V, B), (A, B), ["S_p1", "S_p2"]),
        ("Cell J1,Cell J1,Cell J2,Cell J2\n" + lines(A, V, B, V), (A, B), ["Cell J1", "Cell J2"]),
        ("one,,two,\n" + lines(V, A, V, B), (A, B), ["one", "two"]),
        ("sample,A,B,,,C\n" + lines(V, A, B, GAP, V[::-1], C[::-1]), (A, B, C), ["A", "B", "C"]),
        (lines(V, A, B, V[::-1], C[::-1]), (A, B, C), ["column 2", "column 3", "column 5"]),
        ("U [V]/Time [h],0,24,48\n" + lines(V, A, B, C), (A, B, C), ["0", "24", "48"]),
        (",25,50,75\n" + lines(V, A, B, C), (A, B, C), ["25", "50", "75"]),
        ("V,1 sun,0.9 sun\n" + lines(V, A, B), (A, B), ["1 sun", "0.9 sun"]),
        ("Name,X,,Y\nArea,1,,2\nV,I,V,I\n" + lines(V, A, V, B), (A, B), ["X", "Y"]),
        ("Area,2,,V,I\n" + lines(padded("FF", "Voc"), padded(75, 1.15), GAP, V, A), (A,), [""]),
        (lines(COUNT, V, A, V * A), (A,), [""]),
        ("V,I,I*V\n" + lines(V, A, V * A), (A,), [""]),
        (
            "Control voltage (V),Voltage (V),I (mA)\n" + lines(np.linspace(0, 1.2, 30) ** 1.01, V, A),
            (A,),
            [""],
        ),
        ("Vset,Vmeas,I\n" + lines(V + 0.01, V, A), (A,), [""]),
        ("V1 (V),V2 (V),I (mA)\n" + lines([5] * 30, V, A), (A,), [""]),
        ("top\n" + BLOCKS[0] + "\nbottom\n" + BLOCKS[1], (A, B), ["top", "bottom"]),
        ("Messung,V,I\n" + lines(["x"] * 30, V, A) + lines(["y"] * 30, V, B), (A, B), ["x", "y"]),
        ("Pixel,V,I\n" + lines(["x", "y"] * 30, V.repeat(2), np.c_[A, B].ravel()), (A, B), ["x", "y"]),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_columns_are_paired_and_named(text, currents, called):
    curves = read(text, current_unit="mA")
    assert_currents(curves, *currents)
    assert names(curves) == called


def test_the_measured_voltage_is_the_one_with_uneven_steps():
    measured = V + np.random.default_rng(0).normal(0, 2e-3, V.size)
    (curve,) = read("U1 (V),U2 (V),I (mA)\n" + lines(V.round(5), measured, A))
    assert curve.voltage == pytest.approx(measured, abs=1e-6)
    assert any("--voltage-column" in remark for remark in curve.remarks)


def test_a_time_that_could_be_the_voltage_is_asked_about():
    text = "x,y,z\n" + lines(COUNT * 0.3, V, A)
    with pytest.raises(labapp.InputError, match=r"columns 1 'x', 2 'y'\. Give --voltage-column"):
        read(text, current_unit="mA")
    assert_currents(read(text, voltage_column="y", current_unit="mA"), A)


@pytest.mark.parametrize("header", ["", "V,I,I,V,I\n"])
@pytest.mark.parametrize(
    ("options", "currents"),
    [
        ({"voltage_column": 4}, (C,)),
        ({"voltage_column": "1,4"}, (A, B, C)),
        ({"current_column": "2,3"}, (A, B)),
        ({"current_column": 5}, (C,)),
        ({"voltage_column": "1,4", "current_column": "2,3,5"}, (A, B, C)),
    ],
)
def test_chosen_columns_keep_their_partners(header, options, currents):
    assert_currents(read(header + lines(V, A, B, V[::-1], C[::-1]), current_unit="mA", **options), *currents)


def test_results_for_some_curves_are_matched_by_their_isc():
    results = f"Time [h],Isc [mA],FF,Area [cm2]\n0,{B[0]},0.7,2\n0,{A[0]},0.7,2\n\n"
    curves = read(results + "U [V]/Time [h],0,0,0\n" + lines(V, A, B, C), current_unit="mA")
    assert_currents(curves, A, B, C)
    assert [curve.area for curve in curves] == [2, 2, 2]
    assert not any("cannot be matched" in remark for remark in curves[0].remarks)


@pytest.mark.parametrize("label", ["Total", "Summe", ""])
@pytest.mark.parametrize("summary", [np.sum, np.mean])
def test_a_total_is_no_curve_and_no_point(label, summary):
    text = "Sample,V (V),I (mA)\n" + lines(["x"] * 30, V, A) + lines([label], [summary(V)], [summary(A)])
    assert_currents(read(text), A)
    assert_currents(read(text + lines(["y"] * 30, V, B) + lines([label], [summary(V)], [summary(B)])), A, B)


@pytest.mark.parametrize("retyped", ["Roof\u00a0east", "Roof  east", "Roof east\u200b", "\u2060Roof east "])
def test_a_retyped_name_is_the_same_name(retyped):
    column = ["Roof east"] * 10 + [retyped] + ["Roof east"] * 19
    curves = read("Sample,V (V),I (mA)\n" + lines(column, V, A) + lines(["west"] * 30, V, B))
    assert_currents(curves, A, B)
    assert names(curves) == ["Roof east", "west"]


def test_a_column_that_starts_late_is_read():
    rows = "".join(lines([str(k)] * 30, V, A, [40] * 30 if k == 70 else GAP) for k in range(72))
    assert temperatures(read("Curve,V (V),I (mA),T (°C)\n" + rows))[69:] == [None, 40, None]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_our_own_table_keeps_the_area(ending):
    curve = labapp.Curve(V, AMPS, name="Roof east")
    with labapp.open_run("run.h5", "a") as run:
        for area in (0.16, None, 0.25):
            run.add_curve(replace(curve, area=area), save=False)
    path = labapp.export("run.h5", f"out.{ending}")[0]
    assert [one.area for one in labapp.read_curves(path)] == [0.16, None, 0.25]
    if ending == "csv":
        text = path.read_text("utf-8-sig").replace("Roof east", "Roof\u00a0east", 7)
        assert_currents(read(text + f",Total,{3 * V.sum()},{3 * AMPS.sum()}\n"), A, A, A)


@pytest.mark.parametrize("cell", ["", "about 0.0"])
def test_a_damaged_first_row_is_no_header_and_is_pointed_out(cell):
    curves = read("S1,S1,S2,S2\n" + lines([cell, *V[1:]], A, V, B), current_unit="mA")
    assert names(curves) == ["S1", "S2"]
    assert any("line 2" in remark for remark in curves[0].remarks)
    (curve,) = read("Sample,V (V),I (mA)\n" + lines(["east"] * 30, [cell, *V[1:]], A))
    assert any("line 2" in remark for remark in curve.remarks)


def test_a_remark_after_a_name_is_no_further_name():
    assert read("Sample:,X1,annealed\n" + BLOCKS[0])[0].sample == "X1"
    curves = read("Device,x,Device,y,Device,z,annealed\n" + PAIRS)
    assert [curve.device for curve in curves] == ["x", "y", "z"]


def test_a_damaged_row_does_not_end_a_curve_under_a_samples_name():
    (curve,) = read("Voltage,X1\n" + lines([*V[:4], "?", *V[5:]], A), current_unit="mA")
    assert curve.points == 29


def test_a_further_table_that_looks_like_a_curve_is_pointed_out():
    (curve,) = read(BLOCKS[0] + "\nx,y\n" + lines(V, B))
    assert any("30 rows from line 34" in remark for remark in curve.remarks)


def test_a_raised_digit_in_a_web_page_does_not_join_the_number_before_it():
    text = "Irradiance (W/m2),10<sup>3</sup>\nArea (cm<sup>2</sup>),0.25\nV (V),I (mA)\n" + lines(V, A)
    (curve,) = read("<table><tr><td>" + text.replace(",", "<td>").replace("\n", "<tr><td>"))
    assert curve.irradiance is None or curve.irradiance[0] == 1000
    assert curve.area == 0.25
