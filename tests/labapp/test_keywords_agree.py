"""Functions that share a set of keywords spell it out each. These tests keep the copies alike."""

import inspect
import re
from dataclasses import fields
from typing import get_type_hints

import pytest
from known_module import curve_at, run_of

import labapp
from fitting.curvefit.options import FitOptions
from labapp.analysis.fit import FIT_SETTINGS, analyse_pooled
from labapp.core.selection import Selection
from labapp.exchange.table.options import ReadOptions
from labapp.settings.bench import load_bench

FITTING = [labapp.analyse, analyse_pooled, labapp.compare, labapp.fit_run]
CHOOSING = [
    labapp.export,
    labapp.to_dataframe,
    labapp.to_xarray,
    labapp.to_ivcurves,
    labapp.characterise,
    labapp.diagnose,
    labapp.write_report,
    labapp.write_figure,
    labapp.summarise,
]
OTHERS = [
    labapp.correct,
    labapp.read_curves,
    labapp.load_module,
    labapp.load_model,
    labapp.save_module,
    load_bench,
]


def keywords(function):
    """The name, type and default of each parameter that is passed by name only."""
    parameters = inspect.signature(function).parameters.values()
    return [(one.name, one.annotation, one.default) for one in parameters if one.kind is one.KEYWORD_ONLY]


def as_optional_keywords(options):
    types = get_type_hints(options)
    return [(field.name, types[field.name] | None, None) for field in fields(options)]


def assert_ends_with(function, expected):
    assert keywords(function)[-len(expected) :] == expected


def test_analyse_takes_all_that_fit_curve_does():
    named = [
        one.name
        for one in inspect.signature(labapp.fit_curve).parameters.values()
        if one.kind != one.VAR_KEYWORD
    ]
    assert set(FIT_SETTINGS) == {*named, *(field.name for field in fields(FitOptions))}
    assert_ends_with(labapp.analyse, as_optional_keywords(FitOptions))
    assert {default for _, _, default in keywords(labapp.analyse)} == {None}


@pytest.mark.parametrize("function", FITTING[1:])
def test_every_way_to_fit_has_the_keywords_of_analyse(function):
    assert_ends_with(function, keywords(labapp.analyse))


@pytest.mark.parametrize("function", CHOOSING)
def test_every_choice_of_curves_is_a_selection(function):
    assert_ends_with(function, as_optional_keywords(Selection))


@pytest.mark.parametrize(
    "criterion",
    [
        {"curves": 2},
        {"since": "2000-01-01"},
        {"until": "2000-01-01"},
        {"irradiance": (20, 40)},
        {"temperature": (800, 1000)},
        {"verdict": "dark"},
        {"only": "b"},
    ],
    ids=str,
)
def test_every_criterion_is_passed_on(criterion):
    run = run_of([curve_at(900, 30)])
    outputs = {labapp.export: ["out.csv"], labapp.write_report: ["out.pdf"], labapp.write_figure: ["out.svg"]}
    for function in CHOOSING:
        with pytest.raises(labapp.InputError, match=r"among those chosen|no curve 2|is called 'b'"):
            function(run, *outputs.get(function, []), **criterion)


def test_to_xarray_has_the_keywords_of_export():
    assert keywords(labapp.to_xarray) == keywords(labapp.export)


def test_read_curves_has_the_read_options():
    assert keywords(labapp.read_curves) == as_optional_keywords(ReadOptions)


@pytest.mark.parametrize("function", FITTING + CHOOSING + OTHERS)
def test_the_docstring_lists_every_parameter(function):
    entries = re.findall(r"^(\w[\w, ]*) : ", inspect.getdoc(function), re.MULTILINE)
    assert ", ".join(entries).split(", ") == list(inspect.signature(function).parameters)
