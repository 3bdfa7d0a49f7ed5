import csv
import io
import random

import numpy as np
import pytest

from labapp.exchange.table import blocks, bulk, grid, records
from labapp.exchange.table.grid import NUMBER, grid_of_text

POINTS = "".join(f"{k / 10},{1 - k / 100}\n" for k in range(30))


def all_cells(table):
    return [table.cells(row) for row in range(len(table.lines))]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_quoted_cells_run_over_lines_and_chunks(separator, ending, monkeypatch):
    monkeypatch.setattr(grid, "_CHUNK", 200)
    wrapped = np.array2string(np.linspace(0, 1, 40), separator=", ")
    rows = [['Size 6"', "Voltage\n(V)", "note"], *([f"m{k}", wrapped, 'a "b"\n1, 2'] for k in range(5))]
    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows(rows)
    text = file.getvalue().replace("\r\n", "\n")
    table = grid_of_text(text.replace("\n", ending))
    assert all_cells(table) == [[cell.replace("\n", " ") for cell in row] for row in rows]
    assert [text.split("\n")[line - 1][:2] for line in table.lines[1:]] == [f"m{k}" for k in range(5)]


@pytest.mark.parametrize(
    ("above", "below"),
    [('Wafer,6"\n', 'Wafer,6"\n'), ('"Note\n', ""), ('Note,"big\n', 'Wafer,6"\n'), ('a,"\n', 'b,"\n')],
)
def test_a_stray_quote_swallows_no_rows(above, below):
    table = grid_of_text(above + "V,I\n" + POINTS + below)
    assert (table.kinds == NUMBER).all(axis=1).sum() == 30


def test_ditto_marks_join_no_rows():
    table = grid_of_text("name,V,I\n" + "".join(f'",{line}\n' for line in POINTS.split()))
    assert len(table.lines) == 31


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_long_lines_are_split_as_short_ones(separator, monkeypatch):
    lines = [line.replace(",", separator) for line in ('a,"b,""c""",6",,1', ',"x"y,"open,end', "1,2,")]
    short = records.split_lines(lines, separator)
    monkeypatch.setattr(records, "LONG_LINE", 2)
    assert records.split_lines(lines, separator) == short


@pytest.mark.parametrize("seed", range(60))
def test_regular_lines_read_in_one_step_as_they_do_cell_by_cell(seed, monkeypatch):
    rng = random.Random(seed)
    separator, decimal = rng.choice([",.", "\t.", " .", ";,", "\t,"])
    label = rng.choice([None, "cell_{}", '"a {}"', "01.02.2030T12:00:{}", ""])
    odd = ["", "nan", "1e999", "1_0", "12 mA", "1.234", "1,5", "x", '6"', "−1", " 2 ", "(0.5)", "1D+3", '"3"']
    form, powers = rng.choice(["", ".6e", ".4f", ".13e"]), [*range(-9, 3), -20, 30]
    powers = powers[:-1] if "f" in form else powers
    monkeypatch.setattr(bulk, "MANY_LINES", rng.choice([30, 30, 10_000]))
    lines = []
    for k in range(300):
        cells = [
            format(rng.gauss(0, 1) * 10 ** rng.choice(powers), form).replace(".", decimal) for _ in range(3)
        ]
        if rng.random() < 0.01:
            cells[rng.randrange(3)] = rng.choice(odd)
        if rng.random() < 0.01:
            cells = rng.choice([["V", "I", "P"], [], cells[:2], cells * 2])
        lines.append(separator.join(cells if label is None else [label.format(k // 50), *cells]))
    monkeypatch.setattr(grid, "_CHUNK", 3000)
    quick = grid_of_text("\n".join(lines), decimal)
    monkeypatch.setattr(blocks, "_regular_block", lambda *_: None)
    careful = grid_of_text("\n".join(lines), decimal)
    for name in ("values", "kinds", "lines"):
        np.testing.assert_array_equal(getattr(quick, name), getattr(careful, name))
    assert all_cells(quick) == all_cells(careful)
    rows = np.arange(len(quick.lines))
    assert quick.column(0, rows).tolist() == [cells[0] for cells in all_cells(careful)]


def test_regular_lines_are_not_read_cell_by_cell(monkeypatch):
    monkeypatch.setattr(blocks, "block_of_rows", None)
    assert grid_of_text(POINTS).values[:, 0].tolist() == [k / 10 for k in range(30)]
