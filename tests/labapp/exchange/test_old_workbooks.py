"""Files named xls: Excel's old format, and what other programs save under that name."""

import struct
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
import xlwt
from cell_files import CELL
from support import true_curve

import labapp
from labapp import InputError
from labapp.exchange.table.options import ReadOptions
from labapp.exchange.table.workbook import sheets_of

V, AMPS = true_curve(CELL, points=20, end=1.01)
ROWS = [["Area (cm²)", 0.5], ["V (V)", "I (mA)"], *zip(V.tolist(), (AMPS * 1000).tolist(), strict=True)]


def old_workbook(rows=ROWS):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "nothing")
    sheet = book.add_sheet("Front")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            style = xlwt.easyxf(num_format_str="D.M.YY h:mm" if isinstance(cell, datetime) else "General")
            sheet.write(row, column, cell, style)
    return book, sheet


def assert_is_read(**keywords):
    (curve,) = labapp.read_curves("file.xls", **keywords)
    assert (curve.voltage, curve.current, curve.area) == (pytest.approx(V), pytest.approx(AMPS), 0.5)


def test_xls_gives_the_cells_that_xlsx_does():
    rows = [["Date", datetime.fromisoformat("2024-03-01 12:30")], ["Pixel", 3], ["Lit", True], *ROWS]
    old_workbook(rows)[0].save("file.xls")
    new = openpyxl.Workbook()
    for row in rows:
        new.active.append(row)
    new.save("file.xlsx")
    (_, old), (_, new) = (
        list(sheets_of(Path(name).read_bytes(), ReadOptions(), 10**6))[-1]
        for name in ("file.xls", "file.xlsx")
    )
    assert [old.cells(row) for row in range(len(rows))] == [new.cells(row) for row in range(len(rows))]
    assert_is_read(sheet="front")


def test_an_error_cell_is_no_reading():
    book, sheet = old_workbook([*ROWS, [1.2]])
    sheet.row(len(ROWS)).set_cell_error(1, "#DIV/0!")  # stored as the number 7
    book.save("file.xls")
    (curve,) = labapp.read_curves("file.xls")
    assert not (abs(curve.current[V.size :]) > 0).any()


def test_protected_and_damaged_workbooks_say_so():
    old_workbook()[0].save("file.xls")
    data = Path("file.xls").read_bytes()
    code_page, password = (struct.pack("<HH", record, 2) for record in (0x42, 0x2F))
    for changed, message in ((data.replace(code_page, password, 1), "password"), (data[:1500], "cut short")):
        Path("file.xls").write_bytes(changed)
        with pytest.raises(InputError, match=message):
            labapp.read_curves("file.xls")


@pytest.mark.parametrize(
    ("whole", "row", "cell"),
    [
        ("{}", "{}\n", "{}\t"),
        (
            "<html><style>td {{ x: 1 }}</style><body><table>{}</table>",
            "<TR>\n{}",
            "<td align=right>\n <b>{}</b>&nbsp;",
        ),
        (
            '<?xml version="1.0"?><Workbook><Worksheet><Table>{}</Table></Worksheet></Workbook>',
            '<Row><Cell ss:Index="2"/>{}</Row>',
            '<Cell><Data ss:Type="String">{}</Data></Cell>',
        ),
    ],
    ids=["text", "html", "xml"],
)
def test_what_only_has_the_name(whole, row, cell):
    text = whole.format("".join(row.format("".join(map(cell.format, cells))) for cells in ROWS))
    Path("file.xls").write_text(text, encoding="utf-8")
    assert_is_read()


def test_a_list_of_devices_may_be_an_old_workbook():
    book, sheet = old_workbook([["Name", "Area (cm²)", "Group"], ["a", 0.16], [2, 0.09]])
    sheet.write_merge(1, 2, 2, 2, "control")
    book.save("file.xls")
    devices = [(one.name, one.area, one.group) for one in labapp.load_devices("file.xls")]
    assert devices == [("a", 0.16, "control"), ("2", 0.09, "control")]
