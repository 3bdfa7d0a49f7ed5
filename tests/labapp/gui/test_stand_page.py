import pytest

from labapp.core.paths import user_settings
from labapp.settings.bench import load_bench


@pytest.mark.exhaustive
def test_a_switch_and_a_shutter_are_set_up_tested_and_left_at_rest_after_a_sweep(user):
    window = user.open()
    dialog = window.measure.set_up_bench()
    dialog.source.set("model", "2450")
    dialog.general.fill({"name": "glove box", "module": "Si-cell-4cm2", "simulated": True})
    dialog.stand.switch.form.set("kind", "NUMATO")
    user.click(dialog.test_button)
    assert dialog.message.text() == "Switch: Relays in use is missing."
    dialog.stand.switch.form.set("channels", "0:5")
    dialog.stand.shutter.form.set("kind", "SC10")
    user.click(dialog.test_button)
    user.settle()
    assert dialog.message.text() == "Every instrument answers."
    dialog.stand.switch.form.set("kind", "")
    user.click(dialog.save_button)
    assert (load_bench("glove box").switch, load_bench("glove box").shutter.model) == (None, "SC10")
    window.measure.sweep.set("points", 5)
    user.measure()
    assert [move.made for move in window.station.bench.simulator.stand.moves] == [True, False]


def test_editing_a_described_switch_keeps_the_rest_of_the_bench(user):
    folder = user_settings() / "benches"
    folder.mkdir(parents=True)
    (folder / "own.toml").write_text(
        'devices = [{ name = "a", channel = "1" }]\n[source]\n[shutter]\nmodel = "lcus"\nchannel = 8\n'
        '[switch]\nchannels = [1, 2]\ntimeout = 1\n[switch.commands]\nclose = "P{channel}"\nopen_all = "X"\n'
        'setup = ["HELLO"]\nterminator = "CRLF"\n'
    )
    before = load_bench("own")
    window = user.open()
    window.measure.choose_bench("own")
    dialog = window.measure.set_up_bench()
    dialog.stand.switch.commands.set("open_all", "")
    user.click(dialog.save_button)
    assert "Or open all" in dialog.message.text()
    dialog.stand.switch.commands.set("open_all", "X")
    user.click(dialog.save_button)
    assert load_bench("own").model_dump() == before.model_dump()


@pytest.mark.exhaustive
def test_the_lamps_irradiance_is_stated_and_taken_back(user):
    window = user.open()
    user.use_bench("sim-smu", lamp={"valid_for": 2.0})
    dialog = window.measure.set_up_bench()
    dialog.general.set("irradiance", 985)
    user.click(dialog.save_button)
    user.settle()
    assert (load_bench("test").lamp.irradiance, load_bench("test").lamp.valid_for) == (985, 2)
    dialog = window.measure.set_up_bench()
    assert dialog.general.text("irradiance") == "985"
    dialog.general.set("irradiance", "")
    assert dialog.table()["lamp"] == {"valid_for": 2}
