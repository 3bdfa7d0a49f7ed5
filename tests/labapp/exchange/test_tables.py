import random
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import posix_only, true_curve

import labapp

VOLTS, AMPS = (
    values.round(6) for values in true_curve((0.15, 1e-11, 0.2, 300.0, 0.027), points=30, end=1.01)
)


def rows(template, volts=VOLTS, amps=AMPS):
    return "".join(
        template.format(
            k=k, v=v, mv=1e3 * v, i=i, load=-i, ma=1e3 * i, ua=1e6 * i, j=1e3 * i / 4, half=i / 2, p=v * i
        )
        + "\n"
        for k, (v, i) in enumerate(zip(volts.tolist(), amps.tolist(), strict=True))
    )


def read(text, encoding="utf-8", **options):
    Path("table").write_bytes(text.encode(encoding))
    return labapp.read_curves("table", **options)


def assert_is_the_curve(curve):
    assert curve.voltage == pytest.approx(VOLTS, abs=1e-9)
    assert curve.current == pytest.approx(AMPS, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        rows("{v},{i}"),
        rows("  {v:12.6f}   {load:14.6E}"),
        "V,I\n" + rows("{v},{i}"),
        "STROM [MA];spannung [mv]\n" + rows("{ma};{mv}").replace(".", ","),
        "U/V\tI/µA\n" + rows("{v}\t{ua:,.3f}"),
        "U in V;I in uA\n" + rows("{v};{ua:,.3f}").translate(str.maketrans(",.", ".,")),
        '"Voltage (V)","Current (A)"\n' + rows('"{v:.6f}","{i}"').replace(".", ","),
        "# Voltage (V) Current density (mA/cm²)\n" + rows("{v} {j}") + "# area = 4 cm²\n",
        "Area: 400 mm2\nVoltage,J\nV,mA cm-2\n" + rows("{v},{j}"),
        "Sweep 7, 2030-01-01\nNPLC,1,2\n\nindex,power_W,current_mA,voltage_V,Voc (V)\n"
        + rows("{k},{p},{ma},{v},0.6\n,,,,"),
        "time,Set voltage (V),Measured voltage (V),Monitor current (A),Current (A)\n"
        + rows("12:00:{k},{k},{v},{half},{i}"),
        "V (V),I (A)\n" + rows("{v},{i}") + "\nVoc,Isc\n0.63,0.15\n",
        "n,V (V),I (A)\n" + rows("{k},{v},{i}") + "mean,0.3,0.1\n",
        "V (V),I (A),,\n" + rows("{v},{i},,").replace(",,\n", ",Voc,0.63\n", 1),
        "sep=;\nV (V);I (A);\n" + rows("{v};{load};").replace("-", "−"),
        "a|b\n" + rows("{mv} mV|{ma} mA"),
        "Voltage (V)," + ",".join(map(str, VOLTS)) + "\nCurrent (A)," + ",".join(map(str, AMPS)),
        "Voltage (V),sample 1\n" + rows("{v},{i}"),
    ],
    ids=lambda text: text[:22],
)
def test_layouts_give_the_clean_files_curve(text):
    (curve,) = read(text)
    assert_is_the_curve(curve)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
)
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_endings(encoding, ending):
    (curve,) = read(
        ("Operator:\tJosé\nTemperature [°C]:\t31\nV [V]\tI [µA]\n" + rows("{v}\t{ua}")).replace("\n", ending),
        encoding,
    )
    assert_is_the_curve(curve)
    assert (curve.operator, curve.temperature[0]) == ("José", 31)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Voltage,a,b\nV,A,A\n" + rows("{v},{i},{half}"), ["a", "b"]),
        ("A1,,B2,\nV (V),I (A),V (V),I (A)\n" + rows("{v},{i},{v},{half}"), ["A1", "B2"]),
        ("V (V),I (A)\n" + rows("{v},{i}") + rows("{v},{half}"), ["1", "2"]),
        (
            "V (V),I (A)\n" + rows("{v},{i}") + "\nagain\nV (V),I (mA)\n" + rows("{v},{ma}", amps=AMPS / 2),
            ["#1", "#2"],
        ),
        ("pixel,V (V),I (A)\n" + rows("top,{v},{i}") + rows("low,{v},{half}"), ["top", "low"]),
    ],
)
def test_several_curves(text, names):
    first, second = read(text)
    assert_is_the_curve(first)
    assert second.current == pytest.approx(AMPS / 2)
    assert [first.name, second.name] == [f"table: {name}" for name in names]


@pytest.mark.parametrize("skip", [0, 1])
def test_an_up_and_down_sweep_becomes_two_curves(skip):
    up, down = read("V,I\n" + rows("{v},{i}") + rows("{v},{i}", VOLTS[::-1][skip:], AMPS[::-1][skip:]))
    assert_is_the_curve(up)
    assert (up.direction, down.direction, down.voltage.tolist()) == (
        "forward",
        "reverse",
        VOLTS[::-1].tolist(),
    )


@pytest.mark.parametrize("seed", range(10))
def test_points_in_no_order_stay_one_curve(seed):
    order = np.random.default_rng(seed).permutation(30)
    assert [curve.points for curve in read("V,I\n" + rows("{v},{i}", VOLTS[order], AMPS[order]))] == [30]


def test_conditions_from_columns_and_for_each_block():
    (curve,) = read("V (V),I (A),G (mW/cm2),T ambient (C),Tcell (K)\n" + rows("{v},{i},80,20,313.15"))
    assert (curve.irradiance[0], curve.temperature[0]) == pytest.approx((800, 40))
    block = "Temperature: {} °C\nIrradiance = {} W/m2\nV (V),I (A)\n" + rows("{v},{i}")
    curves = read(block.format(25, 1000) + block.format(50, 200))
    assert [(c.temperature[0], c.irradiance[0]) for c in curves] == [(25, 1000), (50, 200)]


def test_a_density_with_no_area_stays_one_and_says_so(cli):
    (curve,) = read("V (V),J (mA/cm2)\n" + rows("{v},{j}"))
    assert (curve.is_density, curve.current[0]) == (True, pytest.approx(AMPS[0] / 4))
    shown = cli("fit", "table")
    assert "stays a density" in shown.err
    assert re.search(r"Isc 37\.48 ± \S+ mA/cm²", shown.out)
    assert_is_the_curve(labapp.read_curves("table", area=4)[0])
    cli("import", "table", "-o", "run.h5")
    cli("annotate", "run.h5", "--area", 4)
    assert_is_the_curve(labapp.read_curves("run.h5")[0])


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            rows("{k}.5,{v},{i}"),
            "columns 1, 2. Give --voltage-column",
            {"voltage_column": 2, "current_column": 3},
        ),
        (
            "V (V),x,error\n" + rows("{v},{p},{i}").replace("\n", ",1\n"),
            "which column is the current",
            {"current_column": "error"},
        ),
        (
            "V1 (V),V2 (V),I (A)\n" + rows("{k}.5,{v},{i}"),
            "Several columns could be the voltage",
            {"voltage_column": "v2"},
        ),
        (
            "V,J\n" + rows("{v},{j}"),
            "does not state a unit for 'J'. Give --current-unit",
            {"current_unit": "mA/cm2", "area": 4},
        ),
        ("V,I\n" + rows("{v},{ma}"), "does not state a unit for 'I'", {"current_unit": "mA"}),
        ("V,I (a.u.)\n" + rows("{v},{i}"), "unknown unit, 'a.u.'", {"current_unit": "A"}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(text, message, options):
    with pytest.raises(labapp.InputError, match=message):
        read(text)
    assert_is_the_curve(read(text, **options)[0])


def test_a_comma_that_could_be_either():
    text = "V (mV)\tI (mA)\n1,100\t2,500\n1,200\t2,400\n1,300\t1,100\n"
    with pytest.raises(labapp.InputError, match="--decimal"):
        read(text)
    assert [read(text, decimal=mark)[0].voltage[0] for mark in ".,"] == pytest.approx([1.1, 0.0011])


def test_commas_as_both_separator_and_decimal_mark():
    with pytest.raises(labapp.InputError, match="both separator and decimal"):
        read("V,I\n" + rows("{v:.6f},{i:.6f}").replace(".", ","))


def test_assumptions_and_damaged_rows_are_never_silent(caplog):
    (curve,) = read("V,I\n" + rows("{v},{i}").replace(f",{AMPS[5]}", ",0.1O4"))
    assert curve.points == 29
    assert "A is assumed" in caplog.text
    assert "line 7" in caplog.text


def test_a_workbook(cli):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me"])
    for title, factor in (("front", 1), ("rear", 0.5)):
        sheet = workbook.create_sheet(title)
        for row in ([None, "Area [cm²]", 4], [], [None, "Voltage", "Current"], [None, "V", "mA"]):
            sheet.append(row)
        for voltage, current in zip(VOLTS, AMPS, strict=True):
            sheet.append([None, str(voltage).replace(".", ","), -1e3 * factor * current])
    workbook.save("book.xlsx")
    assert [curve.name for curve in labapp.read_curves("book.xlsx")] == [
        "book.xlsx: front",
        "book.xlsx: rear",
    ]
    assert_is_the_curve(labapp.read_curves("book.xlsx", sheet=2)[0])
    assert cli("fit", "book.xlsx", "--sheet", "REAR", "--json").json()[0]["jsc"] == pytest.approx(AMPS[0] / 8)
    assert "only: Sheet, front, rear" in cli("fit", "book.xlsx", "--sheet", "x").err


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(5))
def test_fuzzed_files_give_curves_or_a_message(seed):
    rng = random.Random(seed)
    seeds = [
        "Area: 4 cm2\nTemp [K];300;301\nU [V];a [mA];b [mA]\n" + rows("{v};{ma};{ma}").replace(".", ","),
        "sample,V,I,T (C)\nx,V,A,C\n" + rows('"a",{v},{i},25') + rows("b,{v},{i},nan"),
        "Label1: Voltage [V]\nLabel2: Current [A]\n" + rows("{v} {i}"),
        "A,,B,\nV (V),J (A/cm2),V (V),J (A/cm2)\n" + rows("{v},{i},{v},{i}"),
    ]
    splinters = [
        b"\n",
        b",",
        b";",
        b"\t",
        b'"',
        b" ",
        b"\0",
        b"\xff",
        b"1e999",
        b"nan",
        b"-",
        b"(",
        b"V,I\n",
        b"area=",
        b"\n\n",
        b"0",
    ]
    outcomes = set()
    for _ in range(500):
        data = bytearray(rng.choice(seeds).encode())
        for _ in range(rng.randrange(1, 8)):
            at = rng.randrange(min(len(data), rng.choice([90, 9999])) + 1)
            data[at : at + rng.choice([0, 0, 1, 9, 900])] = rng.choice(
                [*splinters, data[: rng.randrange(60)], b""]
            )
        Path("fuzz").write_bytes(data)
        try:
            outcomes |= {labapp.analyse(curve).status for curve in labapp.read_curves("fuzz")}
        except labapp.InputError:
            outcomes.add("refused")
    assert outcomes >= {"ok", "failed", "refused"}


def sparse(path):
    with path.open("wb") as file:
        file.truncate(200_000_001)


def bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/x.xml", "w") as member,
    ):
        for _ in range(201):
            member.write(bytes(1_000_000))


@posix_only
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (sparse, "limit of 200 MB"),
        (bomb, "limit of 200 MB"),
        (
            lambda path: path.write_text("".join(f"{k}e-6,1\n" for k in range(1_000_001))),
            "limit is 1,000,000",
        ),
        (lambda path: path.write_text("1,2\n" * 100_000 + "1," * 90_000), "no table"),
        (lambda path: path.write_text("1," * 10_000_000), "no table"),
        (
            lambda path: path.write_text("V,I\n" + ",".join(['"[' + "1," * 5_000_000 + '1]"'] * 2)),
            "limit is 1,000,000",
        ),
        (lambda path: path.write_text("V,I\n" + "0;1;2;3.5,4;3;2;0\n" * 110_000), "100,000 curves"),
    ],
    ids=["text", "workbook", "points", "ragged", "columns", "list", "curves"],
)
@pytest.mark.exhaustive
def test_limits_hold_under_a_memory_cap(make, message):
    make(Path("big"))
    script = (
        "import resource, labapp; labapp.read_curves\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * 4096\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)\n"
        "labapp.read_curves('big')"
    )
    if not Path("/proc/self/statm").exists():
        pytest.skip("needs Linux's account of memory")
    assert (
        message
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr.splitlines()[
            -1
        ]
    )


@pytest.mark.parametrize("written", ["(0.016963)", "0.016963-", "\uff0d\uff10.016963"])
def test_other_ways_to_write_a_negative_number(written):
    assert_is_the_curve(read("V (V),I (A)\n" + rows("{v},{i}").replace("-0.016963", written))[0])


@pytest.mark.parametrize("cell", ["", "about 0.0"])
def test_a_damaged_first_row_is_pointed_out(cell):
    (curve,) = read("V (V),I (A)\n" + rows("{v},{i}").replace("0.0,", f"{cell},", 1))
    assert (curve.points, "line 2" in curve.remarks[-1]) == (29, True)
