"""The California Energy Commission's module table, as pvlib ships it."""

import csv
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fitting.datasheet import Datasheet
from fitting.own_models import CecModel
from fitting.plausibility import CM2_PER_M2
from labapp.settings.printed import BANDGAPS, known_technology

_RATINGS = ("I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref", "N_s", "alpha_sc", "beta_oc", "gamma_r", "A_c")
_MODEL = ("I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "a_ref", "alpha_sc", "Adjust")  # in `CecModel`'s order
_COLUMNS = (*_RATINGS, *_MODEL, "Technology", "Bifacial")


@cache
def _rows() -> dict[str, list[str]]:
    pvlib = find_spec("pvlib")  # found, not imported: that would take a second
    assert pvlib is not None and pvlib.origin is not None
    table = max(Path(pvlib.origin).parent.glob("data/sam-library-cec-modules-*.csv"))
    with table.open(encoding="utf-8", newline="") as file:
        header, _units, _keys, *rows = csv.reader(file)
    places = [header.index(column) for column in _COLUMNS]
    return {row[0]: [row[place] for place in places] for row in rows}


def names() -> list[str]:
    return list(_rows())


def datasheet(name: str) -> Datasheet:
    """The class "Thin Film" names no technology, and the bifacial mark no factor: both go into the notes only.

    A coefficient or an area of 0 stands for one that is not known.
    """
    *texts, technology, bifacial = _rows()[name]
    numbers = [float(text) for text in texts]
    isc, voc, imp, vmp, cells, alpha, beta, gamma_percent, square_metres = numbers[: len(_RATINGS)]
    kind = f"{technology}, bifacial" if bifacial == "1" else technology
    return Datasheet(
        isc=isc,
        voc=voc,
        imp=imp,
        vmp=vmp,
        cells_in_series=int(cells),
        alpha_isc=alpha or None,
        beta_voc=beta or None,
        name=name,
        area=CM2_PER_M2 * square_metres if square_metres else None,
        bandgap=BANDGAPS.get(known_technology(technology) or ""),
        notes=f"From the CEC table; {kind}.",
        gamma_pmp=gamma_percent / 100 * imp * vmp or None,
        technology=known_technology(technology),
        own_model=CecModel(*numbers[len(_RATINGS) :]),
    )
