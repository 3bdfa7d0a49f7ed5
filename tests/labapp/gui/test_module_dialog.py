from pathlib import Path

import pytest
from support import PAN_FILE, true_curve

import labapp
from labapp.core.paths import library_files, user_settings

RATINGS = {"name": "ours", "isc": 13.85, "voc": 49.5, "imp": 12.97, "vmp": 41.65}


def typed(user, window, **values):
    dialog = window.measure.find_module()
    user.settle()
    for key, text in (RATINGS | values).items():
        dialog.form.set(key, text)
    return dialog


def pick(user, dialog, name):
    user.settle()
    dialog.names.setCurrentRow([dialog.names.item(n).text() for n in range(dialog.names.count())].index(name))


def test_each_value_is_in_the_unit_chosen_beside_it(user):
    window = user.open()
    dialog = typed(user, window, beta_voc=-0.25, gamma_pmp="-0,3", area=2.583, low_light_efficiency=97)
    assert "The values agree" in dialog.message.text()
    for key, wrong, right in (("beta_voc", "V/K", "%/K"), ("area", "cm²", "m²"), ("gamma_pmp", "W/K", "%/K")):
        dialog.form.set_unit(key, wrong)
        assert key in dialog.message.text()
        assert "agree" not in dialog.message.text()
        dialog.form.set_unit(key, right)
    for key, text, unit in (("area", "2278 x 1134", "mm"), ("isc", 13850, "mA"), ("noct.pmp", 404, "W")):
        dialog.form.set(key, text)
        dialog.form.set_unit(key, unit)
    dialog.form.set("noct.temperature", "45±2")
    dialog.form.set("technology", "topcon")
    user.click(dialog.use_button)
    sheet = labapp.load_module(window.measure.module.currentText())
    assert (sheet.isc, sheet.beta_voc, sheet.area) == pytest.approx((13.85, -0.12375, 25832.52))
    assert (sheet.low_light_efficiency, sheet.technology, sheet.noct.temperature) == (0.97, "topcon", 45)


@pytest.mark.exhaustive
def test_ones_own_module_is_mended_and_deleted(user):
    path = user_settings() / "modules" / "ours.toml"
    path.parent.mkdir(parents=True)
    path.write_text('# mine\nisc=10\nvoc=50\nimp=9.5\nvmp=42\nbeta_voc=-0.25\nnotes="roof"\nseries=2\n')
    window = user.open()
    window.measure.choose_module("ours")
    dialog = window.measure.find_module()
    pick(user, dialog, "ours")
    assert "more likely meant as %/K" in dialog.message.text()
    dialog.form.set_unit("beta_voc", "%/K")
    user.click(dialog.save_button)
    sheet = labapp.load_module("ours")
    assert (sheet.beta_voc, sheet.voc, sheet.notes, sheet.warnings) == (-0.25, 100, "roof", ())
    assert path.read_text().startswith("# mine")

    user.settle()
    user.click(dialog.delete_button)
    user.click(dialog.keep_button)
    assert path.exists()
    user.click(dialog.delete_button)
    user.click(dialog.confirm_button)
    assert not path.exists()
    assert window.measure.module.currentText() == "(no datasheet)"

    pick(user, dialog, "KC200GT")
    assert not dialog.delete_button.isEnabled()
    dialog.form.set("isc", 8.3)
    user.click(dialog.use_button)
    assert "a name of its own" in dialog.message.text()
    assert labapp.load_module("KC200GT").isc == 8.21


@pytest.mark.exhaustive
def test_the_comparison_shows_a_stored_datasheets_warning(user):
    sheet = labapp.Datasheet(8.21, 32.9, 7.61, 26.3, area=1.4)
    voltage, current = true_curve()
    conditions = {"irradiance": 0 * voltage + 1000, "temperature": 0 * voltage + 25}
    with labapp.open_run("run.h5", "a") as run:
        run.add_curve(labapp.Curve(voltage, current, module=sheet, **conditions))
    window = user.open()
    window.open_run(Path("run.h5"))
    user.settle()
    window.views.setCurrentWidget(window.compare)
    user.settle()
    assert "Is it in m²?" in window.compare.message.text()


def test_a_dropped_pan_file_joins_the_library(user):
    Path("X (2mm).PAN").write_text(PAN_FILE)
    Path("broken.pan").write_bytes(bytes(range(256)))
    window = user.open()
    dialog = window.open_files([Path("broken.pan"), Path("X (2mm).PAN")])
    user.settle()
    assert "1 of 2 files added" in dialog.message.text()
    assert "broken" not in library_files("modules")
    user.click(dialog.use_button)
    assert labapp.load_module(window.measure.module.currentText()) == labapp.load_module("X (2mm).PAN")
