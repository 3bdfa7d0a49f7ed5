from pathlib import Path

import pytest
from known_cell import Cell
from known_module import run_of

import labapp


def characterised(user, curves, **values):
    dialog = user.open(Path(run_of(curves))).open_task("CharacteriseDialog")
    for key, value in values.items():
        dialog.form.set(key, value)
    user.click(dialog.run_button)
    user.settle()
    assert dialog.pages.currentWidget() is dialog.diagnostics
    return dialog


@pytest.mark.exhaustive
def test_a_cell_with_no_sensors_shows_rs_and_both_plots(user):
    dialog = characterised(user, Cell().curves(sensors=False), name="mine")
    page = dialog.diagnostics
    assert [row[1] for row in page.resistances.rows()] == ["250 mΩ"] * 3
    assert "pFF 83.0" in dict(page.summary.rows())["Pseudo-curve"]
    assert page.curves.listDataItems()
    assert page.ideality.listDataItems()
    assert "no module is saved" in dialog.message.text()
    with pytest.raises(labapp.InputError):
        labapp.load_module("mine")


def test_a_lone_dark_curve_shows_its_ideality(user):
    page = characterised(user, [Cell().curve(0, sensors=False)], cells=1, cell_temperature=25).diagnostics
    assert dict(page.summary.rows())["Ideality, dark"].startswith("n 1.")
    assert page.curves.isHidden()
    assert page.ideality.listDataItems()
