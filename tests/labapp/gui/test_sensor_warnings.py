from pathlib import Path

import pytest


@pytest.mark.exhaustive
def test_a_fallen_probe_is_named_and_voc_can_stand_in(user):
    window = user.open(Path("run.h5"))
    user.use_bench(sensors={"temperature": {"kind": "fixed", "value": 22.0, "model": None, "address": None}})
    user.measure()
    verdict = window.measure.live.verdict.text()
    assert verdict.startswith("The temperature that Voc implies (44 °C)")
    assert "fallen off" in verdict
    view = user.view(window.compare)
    assert "fallen off" in view.message.text()
    assert view.comparison.stc is None
    user.click(view.trust_sensors)
    user.settle()
    assert view.comparison.stc.points.pmp < 175
    assert "fallen off" in view.message.text()
    user.click(view.trust_sensors)
    user.click(view.from_voc)
    user.settle()
    assert 186 < view.comparison.stc.points.pmp < 190
    assert "from Voc, not measured" in view.tolerance.text()
