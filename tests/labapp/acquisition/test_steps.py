"""The seams of a plan's steps: their schemas, the methods that mirror them, and the table of kinds."""

import inspect
import subprocess
import sys
import textwrap
import time

import pytest
from support import quick_bench

import labapp
from labapp.acquisition.bench import Bench
from labapp.acquisition.plans.batch import Choice
from labapp.acquisition.plans.context import StepContext
from labapp.acquisition.plans.rounds import Schedule
from labapp.acquisition.plans.steps.base import STEP_KINDS
from labapp.settings.sweep import Subject, SweepSettings

# Each method, its schema, and its parameters that are no keys of that schema.
METHODS = {
    "Session": (labapp.Session.__init__, Subject, {"bench", "run", "module", "stop"}),
    "Bench.sweep": (Bench.sweep, SweepSettings, {"module", "into", "stop"}),
    "repeat": (labapp.Session.repeat, Schedule, set()),
    "each": (labapp.Session.each, Choice, set()),
} | {
    kind: (getattr(labapp.Session, kind), schema, set())
    for kind, schema in STEP_KINDS.items()
    if kind not in ("repeat", "each", "ask")
}


def defaults_of(name):
    method, _, others = METHODS[name]
    parameters = inspect.signature(method).parameters
    return {key: parameter.default for key, parameter in parameters.items() if key not in {"self", *others}}


@pytest.mark.parametrize("name", METHODS)
def test_a_methods_keywords_and_defaults_are_its_schemas(name):
    expected = {
        key: inspect.Parameter.empty if field.is_required() else field.default
        for key, field in METHODS[name][1].model_fields.items()
    }
    if name in ("log", "hold", "track"):  # a script has no round whose time they could fill
        expected["duration"] = inspect.Parameter.empty
    if name == "log":
        del expected["do"]
    assert defaults_of(name) == expected


@pytest.mark.parametrize("name", METHODS)
def test_each_keyword_reaches_the_schema_under_its_own_name(name, monkeypatch):
    class Reached(Exception):
        pass

    def parse(table):
        raise Reached(table)

    method, schema, others = METHODS[name]
    monkeypatch.setattr(schema, "parse", parse)
    given = {key: object() for key in defaults_of(name)}
    with pytest.raises(Reached) as reached:
        method(None, **dict.fromkeys(others), **given)
    assert reached.value.args == (given,)


def test_each_kind_is_listed_under_its_own_do():
    assert all(schema.model_fields["do"].default == kind for kind, schema in STEP_KINDS.items())


@pytest.mark.exhaustive
def test_a_new_kind_of_step_is_one_class_and_one_entry():
    script = """
        from typing import Literal
        import labapp
        from labapp.acquisition.plans.forecast import Forecast
        from labapp.acquisition.plans.steps.base import STEP_KINDS, Step

        class SayStep(Step):
            do: Literal["say"] = "say"
            word: str

            def forecast(self, pace):
                return Forecast(seconds=7.0, curves=0)

            def run(self, context, turn):
                print(self.word)
                return True

        STEP_KINDS["say"] = SayStep
        plan = {"steps": [{"do": "repeat", "count": 2, "steps": [{"do": "say", "word": "again"}]}]}
        print(labapp.check_plan(plan).seconds)
        with labapp.open_run("run.h5", "a") as run:
            labapp.run_plan(plan, run)
    """
    done = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True)
    assert done.stdout.split() == ["14.0", "again", "again"], done.stderr


def test_a_resumed_step_counts_the_time_that_it_had_already_run(monkeypatch):
    plan = {"steps": [{"do": "log", "duration": "1 h"}, {"do": "sweep", "points": 5}]}

    def crash(event):
        if isinstance(event, labapp.events.StepStarted):
            raise KeyboardInterrupt

    with labapp.open_bench(quick_bench()) as bench, labapp.open_run("run.h5", "a") as run:
        unsubscribe = bench.subscribe(crash)
        with pytest.raises(KeyboardInterrupt):
            labapp.run_plan(plan, run, bench=bench)
        unsubscribe()
        waits = []
        monkeypatch.setattr(StepContext, "pause", lambda _, seconds: waits.append(seconds))
        now = time.time
        monkeypatch.setattr(time, "time", lambda: now() + 2400)
        labapp.run_plan(plan, run, bench=bench, resume=True)
        assert len(run) == 1
    assert waits[0] == pytest.approx(1200, abs=60)
