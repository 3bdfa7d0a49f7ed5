"""Ratings of a module whose true curves come from pvlib."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from known_module import CONDITIONS, curves_at_all_conditions, run_of, truth

import labapp
from fitting.errors import InputError
from labapp.exchange.table.options import ReadOptions


@pytest.fixture
def curves():
    return curves_at_all_conditions()


@pytest.mark.parametrize(
    "header",
    [
        "irradiance,temperature,isc,voc,imp,vmp",
        pytest.param("G (W/m2),T (C),i_sc,v_oc,i_mp,v_mp", marks=pytest.mark.exhaustive),
    ],
)
@pytest.mark.exhaustive
def test_key_points_and_curves_give_the_rating_which_can_be_saved(cli, curves, header):
    rows = [[*at, *(truth(*at)[name] for name in ("i_sc", "v_oc", "i_mp", "v_mp"))] for at in CONDITIONS]
    np.savetxt("points.csv", rows, delimiter=",", header=header, comments="")
    for source in ("points.csv", run_of(curves)):
        result = json.loads(cli("characterise", source, "--cells", 60, "--json").out)
        assert [row["pmp_model"] for row in result["rows"]] == pytest.approx(
            [row[4] * row[5] for row in rows], rel=1e-3
        )
    assert "IEC 61853-1" in cli("characterise", "run.h5", "--save", "ours").out
    assert labapp.load_module("ours").voc == pytest.approx(truth(1000, 25)["v_oc"], rel=1e-3)
    gamma_pmp = (truth(1000, 55)["p_mp"] - truth(1000, 25)["p_mp"]) / 30
    assert labapp.load_module("ours").gamma_pmp == pytest.approx(gamma_pmp, rel=0.03)
    assert labapp.load_model("ours").at(800, 40).key_points().pmp == pytest.approx(
        truth(800, 40)["p_mp"], rel=1e-3
    )
    assert cli("characterise", "run.h5", "--save", "ours").status == 2


def test_a_key_point_table_may_start_with_the_letters_of_a_zip_file():
    rows = ["PKG,irradiance,temperature,isc,voc,imp,vmp"]
    for irradiance, temperature in CONDITIONS:
        points = truth(irradiance, temperature)
        values = [1, irradiance, temperature, *(points[name] for name in ("i_sc", "v_oc", "i_mp", "v_mp"))]
        rows.append(",".join(map(str, values)))
    Path("table.csv").write_text("\n".join(rows), encoding="utf-8")
    assert len(labapp.characterise("table.csv").rows) == len(CONDITIONS)


def test_a_density_is_not_rated_as_a_current(curves):
    with pytest.raises(InputError, match="current density"):
        labapp.characterise(run_of(replace(curve, is_density=True) for curve in curves))
    rated = labapp.characterise("run.h5", reading=ReadOptions(area=2.0))
    assert rated.stc.pmp == pytest.approx(2 * truth(1000, 25)["p_mp"], rel=1e-3)
