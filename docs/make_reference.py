"""Writes docs/api.md from the docstrings. A test fails while that page is out of date."""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import docstring_parser

import labapp

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# Python reference

Made from the docstrings by `python docs/make_reference.py`. What `labapp.__all__` lists is public, with the classes
that it takes and returns. [Plans and Python](plans.md#python) has examples.
"""

# A plain name is in `labapp`; others are "module:name".
SECTIONS = {
    "Measuring": "open_bench labapp.acquisition.bench:Bench Session run_plan check_plan events",
    "Devices": "Device load_devices",
    "Steady state and stability": """steady_states labapp.analysis.steady_state:SteadyState
        labapp.analysis.steady_state:Level labapp.analysis.steady_state:ScanGap
        stability labapp.analysis.stability:Stability save_stability export_holds""",
    "Checking a bench": """check_first_contact save_timing
        labapp.acquisition.first_contact.results:ContactReport
        labapp.acquisition.first_contact.results:CheckResult labapp.acquisition.first_contact.results:Timing
        labapp.acquisition.first_contact.results:TimingOffer""",
    "Curves and runs": """Curve Hold open_run labapp.storage.run:Run labapp.storage.snapshot:Snapshot recover
        labapp.storage.recovery:Recovery""",
    "Fitting": """fit_curve fit_pooled analyse fit_run fitting.curvefit.result:Fit
        fitting.models.single_diode:DiodeParameters fitting.models.two_diode:TwoDiodeParameters
        fitting.models.protocol:KeyPoints""",
    "Datasheets": """Datasheet fitting.datasheet:NoctRow load_module expect fitting.expectation:Expectation
        extract fitting.extraction:Extraction translate compare
        fitting.comparison:Comparison fitting.comparison.expected:ExpectedCurve fitting.comparison.own_curve:OwnCurve
        fitting.comparison.predictions:Prediction
        fitting.comparison.rating:Rating fitting.comparison.losses:Losses
        fitting.sensor_check.judging:SensorCheck""",
    "Uncertainty": """uncertainty recalibrate
        fitting.metrology.budget:Uncertainty fitting.metrology.budget:BudgetRow
        mean_of_sweeps labapp.analysis.repeats:Repeats fitting.metrology.mean:Mean""",
    "Ratings": """correct labapp.analysis.correction:Correction characterise
        fitting.characterisation:Characterisation save_module load_model
        fitting.characterisation.forms:ConditionModel diagnose
        fitting.characterisation.diagnostics.result:Diagnostics
        fitting.characterisation.diagnostics.result:SeriesResistance
        fitting.characterisation.diagnostics.result:PseudoCurve
        fitting.characterisation.diagnostics.result:ReferenceCurve
        fitting.characterisation.diagnostics.result:LocalIdeality""",
    "Batches of cells": """summarise save_summary write_figure labapp.analysis.summarise.summary:Summary
        labapp.analysis.summarise.summary:Row labapp.analysis.summarise.devices:DeviceResult
        labapp.analysis.summarise.statistics:Statistics labapp.analysis.summarise.statistics:Difference""",
    "Spectra": """spectral_mismatch apply_mismatch integrated_jsc compare_jsc
        labapp.exchange.spectra.results:JscComparison labapp.settings.lamp:LampSetting""",
    "Files": """read_curves import_files labapp.exchange.many.outcomes:FileImport
        save_format saved_formats delete_format
        export to_dataframe to_xarray to_ivcurves write_report""",
    "Errors": "InputError InstrumentError OutputMayBeOnError StorageError",
    "Writing a driver": """drivers.source:Source drivers.source:Envelope drivers.loads.base:Load
        drivers.meters.base:Meter drivers.sensors.base:Sensor""",
}
_WIDTH = 100


def find(place):
    module, _, name = place.rpartition(":")
    return getattr(import_module(module or "labapp"), name)


def one_line(text):
    return " ".join((text or "").split()).replace("|", "\\|")


def signature(name, function):
    """With defaults but without types, which the descriptions give in words."""
    plain = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls")
    ]
    parts = re.split(r"(?<=,) ", str(inspect.Signature(plain)).replace(repr(input), "input"))
    lines = [name + parts[0]]
    for part in parts[1:]:
        if len(lines[-1]) + len(part) < _WIDTH:
            lines[-1] += f" {part}"
        else:
            lines.append(f"    {part}")
    return "```text\n" + "\n".join(lines) + "\n```"


def paragraphs(thing):
    """A numpydoc docstring as Markdown."""
    parsed = docstring_parser.parse(inspect.getdoc(thing) or "", docstring_parser.Style.NUMPYDOC)
    blocks = [(parsed.description or "").strip()]
    for kind, title in (("param", "Parameter"), ("attribute", "Attribute")):
        rows = [
            f"| `{item.arg_name}` | {one_line(item.description)} |"
            for item in parsed.params
            if item.args[0] == kind
        ]
        if rows:
            blocks.append("\n".join([f"| {title} | Meaning |", "|---|---|", *rows]))
    for item in parsed.many_returns:
        verb = "Yields" if item.is_generator else "Returns"
        blocks.append(f"**{verb}** `{item.type_name}`. {one_line(item.description)}".strip())
    blocks += [f"**Raises** `{item.type_name}`. {one_line(item.description)}" for item in parsed.raises]
    for item in parsed.meta:
        if item.args[0] in ("notes", "references", "see_also"):
            blocks += [f"**{item.args[0].replace('_', ' ').capitalize()}**", item.description]
    return [block for block in blocks if block]


def members(name, owner):
    """Its own public methods and properties that have a docstring. Those of a bench's core count as its own."""
    blocks = []
    core = {
        name: one
        for base in owner.__bases__
        if base.__name__ == "BenchCore"
        for name, one in vars(base).items()
    }
    for member_name, member in (core | vars(owner)).items():
        if member_name.startswith("_") or not (inspect.isroutine(member) or isinstance(member, property)):
            continue
        member = getattr(owner, member_name)
        if not inspect.getdoc(member):
            continue
        blocks.append(f"#### {name}.{member_name}")
        if callable(member):
            blocks.append(signature(member_name, member))
        blocks += paragraphs(member)
    return blocks


def entry(place):
    thing, name = find(place), place.split(":")[-1]
    blocks = [f"### {name}"]
    if inspect.ismodule(thing):
        blocks += paragraphs(thing)
        for event_name, event in vars(thing).items():
            if (
                dataclasses.is_dataclass(event)
                and event.__module__ == thing.__name__
                and event_name[0] != "_"
            ):
                blocks += [f"#### {name}.{event_name}", *paragraphs(event)]
        return blocks
    is_public = ":" not in place
    if is_public and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        blocks.append(signature(f"labapp.{name}", thing))
    elif not is_public:
        blocks.append(f"In `{place.split(':')[0]}`.")
    blocks += paragraphs(thing)
    if inspect.isclass(thing):
        blocks += members(name, thing)
    return blocks


def page():
    places = [place for listed in SECTIONS.values() for place in listed.split()]
    if missing := set(labapp.__all__) - {"__version__", *places}:
        raise SystemExit(f"Give {', '.join(sorted(missing))} a place in SECTIONS.")
    contents = ["| Subject | Names |", "|---|---|"]
    blocks = []
    for title, listed in SECTIONS.items():
        names = [place.split(":")[-1] for place in listed.split()]
        contents.append(f"| {title} | {', '.join(f'[{name}](#{name.lower()})' for name in names)} |")
        blocks.append(f"## {title}")
        for place in listed.split():
            blocks += entry(place)
    return "\n\n".join([INTRODUCTION.strip(), "\n".join(contents), *blocks]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
