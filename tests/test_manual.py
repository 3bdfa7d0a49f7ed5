"""Runs the manual's commands and examples, each page in order in a folder of its own."""

import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

import docstring_parser
import pytest
from support import ROOT

import labapp
from labapp.settings.bench import load_bench
from labapp.settings.library import load_module

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LOADERS = {
    "described-load.toml": load_bench,
    "bk-8500b.toml": load_bench,
    "chroma-63200a.toml": load_bench,
    "pixel-bench.toml": load_bench,
    "arduino.toml": load_bench,
    "calibrated.toml": load_bench,
    "my-module.toml": load_module,
}


def with_examples():
    for page in PAGES:
        if BLOCK.search(page.read_text("utf-8")):
            marks = [] if page.name == "README.md" else [pytest.mark.exhaustive]
            yield pytest.param(page, marks=marks, id=page.name)


@pytest.mark.timeout(240)
@pytest.mark.parametrize("page", list(with_examples()))
def test_the_examples_run(cli, page, monkeypatch):
    monkeypatch.setattr("labapp.gui.availability.obstacle", lambda **_: "There is no display.")
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":
            Path(name := text.split()[1]).write_text(text, "utf-8")
            if name in LOADERS:
                LOADERS[name](name)
        else:
            for command in re.split(r"\n|&&", text):
                program, *arguments = shlex.split(command, comments=True) or [""]
                if program == "labapp":
                    outcome = cli(*arguments)
                    assert outcome.status == 0, f"{command}: {outcome.err}"
                elif program == "python":
                    runpy.run_path(arguments[0])
                else:  # .ci/run does these
                    assert program in ("", "pip", "pre-commit", "pytest")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchor in [
                title.lower().replace(" ", "-")
                for title in re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            ]


def test_the_reference_is_up_to_date():
    page = runpy.run_path(ROOT / "docs" / "make_reference.py")["page"]()
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == page, "run: python docs/make_reference.py"


PUBLIC_CALLS = [
    *(thing for name in labapp.__all__ if inspect.isfunction(thing := getattr(labapp, name))),
    *(getattr(labapp.Session, name) for name in vars(labapp.Session) if not name.startswith("_")),
    labapp.Session,
]


@pytest.mark.parametrize("call", list(filter(callable, PUBLIC_CALLS)), ids=lambda call: call.__qualname__)
def test_public_keywords_are_named_typed_and_described(call):
    parsed = docstring_parser.parse(inspect.getdoc(call), docstring_parser.Style.NUMPYDOC)
    described = {name for item in parsed.params for name in re.findall(r"\w+", item.arg_name)}
    for parameter in inspect.signature(call).parameters.values():
        if parameter.name != "self":
            assert parameter.kind is not parameter.VAR_KEYWORD
            assert parameter.annotation is not parameter.empty
            assert parameter.name in described
