"""One row for each curve of a run, cheap to keep up to date while the run grows."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fitting.arrays import Mask
from fitting.curvefit.per_area import efficiencies
from fitting.matrix import Condition, condition_met
from fitting.models.single_diode import PARAMETER_NAMES
from fitting.models.table import SINGLE_DIODE
from labapp.core.verdicts import GOOD, NOT_FITTED, verdict_word
from labapp.storage.snapshot import Snapshot, Table
from labapp_compat import keep_moved_names

MODEL_QUANTITIES = (*PARAMETER_NAMES, "ideality", "rmse")
"""Always those of a single diode, so that a trend never mixes models."""
LISTED_QUANTITIES = (
    *("irradiance", "temperature", "pmp", "isc", "voc", "imp", "vmp", "ff", "hysteresis_index"),
    *MODEL_QUANTITIES,
)
BY_AREA = ("efficiency", "jsc")
"""Worked out from the stored fit and its area."""
FILED_UNDER = ("device", "substrate", "group")
_SEARCHED = ("name", "sample", *FILED_UNDER, "flags")


def _blank(count: int) -> Table:
    texts = dict.fromkeys((*_SEARCHED, "direction"), "") | {"verdict": NOT_FITTED}
    return (
        {
            "curve": np.arange(1, count + 1),
            "per_area": np.zeros(count, bool),
            "simulated": np.zeros(count, bool),
            "lacks_single_diode": np.zeros(count, bool),
        }
        | {name: np.full(count, text, object) for name, text in texts.items()}
        | {
            name: np.full(count, np.nan)
            for name in ("time", "area", "annotated_area", *LISTED_QUANTITIES, *BY_AREA)
        }
    )


@dataclass(frozen=True)
class Overview:
    """`columns` has each curve's newest fit. `seen` counts the rows of the curves, fits and annotations read."""

    columns: Table = field(default_factory=lambda: _blank(0))
    seen: tuple[int, ...] = (0, 0, 0)
    has_holds: bool = False

    @property
    def count(self) -> int:
        return self.seen[0]

    def extended(self, snapshot: Snapshot) -> "Overview":
        """With whatever the run has gained."""
        lengths = tuple(map(snapshot.length, ("curves", "fits", "annotations")))
        has_holds = snapshot.length("holds") > 0
        if (lengths, has_holds) == (self.seen, self.has_holds):
            return self
        if any(now < before for now, before in zip(lengths, self.seen, strict=True)):  # another file
            return Overview().extended(snapshot)
        columns = _blank(lengths[0])
        for name, column in self.columns.items():
            columns[name][: self.count] = column
        seen_curves, seen_fits, seen_annotations = self.seen
        _enter_curves(columns, snapshot, seen_curves)
        _enter_fits(columns, snapshot, seen_fits)
        _enter_annotations(columns, snapshot, seen_annotations)
        _enter_by_area(columns)
        return Overview(columns, lengths, has_holds)

    def matching(
        self, words: str = "", verdict: str = "", low: float | None = None, high: float | None = None
    ) -> Mask:
        """Curves with every word in their names or flags, and an irradiance from `low` to `high` [W/m²].

        A word that is the whole name of a device, a substrate or a group finds just that: "b" is in most texts.
        """
        columns = self.columns
        kept = np.ones(self.count, bool)
        for word in words.lower().split():
            is_named = np.any([_each(word.__eq__, columns[name]) for name in FILED_UNDER], axis=0)
            if is_named.any():
                kept &= is_named
            else:
                kept &= np.any([_each(partial(_is_in, word), columns[name]) for name in _SEARCHED], axis=0)
        if verdict:
            kept &= columns["verdict"] == verdict
        if low is not None:
            kept &= columns["irradiance"] >= low
        if high is not None:
            kept &= columns["irradiance"] <= high
        return kept

    def conditions_met(self, among: Mask) -> Counter[Condition | None]:
        """How many good curves meet each condition of IEC 61853-1."""
        good = among & (self.columns["verdict"] == GOOD)
        irradiances = self.columns["irradiance"][good].round(1).tolist()
        temperatures = self.columns["temperature"][good].round(2).tolist()
        return Counter(map(condition_met, irradiances, temperatures))


def _is_in(word: str, text: str) -> bool:
    return word in text


def _each(test: Callable[[str], bool], texts: np.ndarray) -> Mask:
    """Whether each text, in lower case, passes. Most recur, so each is tried once."""
    passed = {text for text in set(texts) if test(text.lower())}
    return np.fromiter(map(passed.__contains__, texts), bool, texts.size)


def _enter_curves(columns: Table, snapshot: Snapshot, first_row: int) -> None:
    new = slice(first_row, None)
    curves = snapshot.table("curves", new, ["name", "time", "setup", "direction", *FILED_UNDER])
    for name in ("name", "direction", *FILED_UNDER):
        columns[name][new] = curves[name]
    columns["simulated"][new] = snapshot.simulated(new)
    columns["time"][new] = curves["time"]
    columns["sample"][new] = [snapshot.setup(index).get("sample", "") for index in curves["setup"].tolist()]


def _enter_fits(columns: Table, snapshot: Snapshot, first_row: int) -> None:
    wanted = ["curve", "status", "flags", "model_name", "area", *LISTED_QUANTITIES]
    fits = snapshot.table("fits", slice(first_row, None), wanted)
    # np.unique finds each curve's first row, which from the end is its newest fit.
    _, newest_from_end = np.unique(fits["curve"][::-1], return_index=True)
    fits = {name: values[::-1][newest_from_end] for name, values in fits.items()}
    rows = fits["curve"] - 1
    for name in ("flags", "area", *LISTED_QUANTITIES):
        columns[name][rows] = fits[name]
    is_other_model = (fits["model_name"] != SINGLE_DIODE) & (fits["model_name"] != "")
    columns["lacks_single_diode"][rows] = is_other_model
    for name in MODEL_QUANTITIES:
        columns[name][rows[is_other_model]] = np.nan
    outcomes = list(zip(fits["status"], fits["flags"], strict=True))
    words = {(status, flags): verdict_word(status, flags.split()) for status, flags in set(outcomes)}
    columns["verdict"][rows] = [words[outcome] for outcome in outcomes]
    columns["per_area"][rows] = ["density" in flags for flags in fits["flags"]]


def _enter_by_area(columns: Table) -> None:
    """They are left unknown where the area has been corrected since the fit."""
    area = np.where(columns["per_area"], 1.0, columns["area"])
    area[np.isfinite(columns["annotated_area"]) & (columns["annotated_area"] != area)] = np.nan
    columns["jsc"] = columns["isc"] / area
    columns["efficiency"] = efficiencies(columns["pmp"] / area, columns["irradiance"], 1.0)


def _enter_annotations(columns: Table, snapshot: Snapshot, first_row: int) -> None:
    notes = snapshot.table("annotations", slice(first_row, None))
    for first, last, key, text in zip(
        notes["first"], notes["last"], notes["key"], notes["json"], strict=True
    ):
        if key in ("name", "sample", *FILED_UNDER):
            columns[key][first - 1 : last] = json.loads(text)
        elif key == "area":
            columns["annotated_area"][first - 1 : last] = json.loads(text)
        elif key == "hysteresis_index":  # on the second curve of a pair; an older run's fits do not have it
            pair = columns[key][max(first - 2, 0) : last]
            pair[np.isnan(pair)] = json.loads(text)


keep_moved_names(__name__)
