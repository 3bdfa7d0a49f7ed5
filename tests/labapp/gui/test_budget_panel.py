from pathlib import Path

import pytest


@pytest.mark.exhaustive
def test_the_first_sweep_has_its_uncertainty_and_a_ranked_budget(user):
    window = user.open(Path("run.h5"))
    user.use_bench()
    user.measure()
    assert " ± " in window.measure.live.summary.text().partition("Pmp")[2]
    assert window.measure.live.conformity.text().startswith("Pmp at STC, 188.")

    view = user.view(window.compare)
    panel = view.budget
    view.pages.setCurrentWidget(panel)
    panel.grab()  # paints the bars
    budget = view.comparison.stc.budget
    assert [(cells[0], cells[3] == "assumed") for cells in panel.table.rows()[:-2]] == [
        (row.name, row.assumed) for row in budget
    ]
    assert budget[0].name in panel.advice.text()
    panel.conditions.setCurrentIndex(1)
    panel.conditions.activated.emit(1)
    assert panel.table.rows()[0][0] == view.comparison.uncertainty.budget[0].name != budget[0].name
