"""I-V bench software for a photovoltaics lab. Everything that a script needs is named in `__all__`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labapp.shadowing import check_not_shadowed
from labapp.version import __version__

check_not_shadowed()

if TYPE_CHECKING:
    from drivers.errors import InstrumentError, OutputMayBeOnError
    from fitting.datasheet import Datasheet
    from fitting.errors import InputError
    from fitting.extraction import extract
    from fitting.fit import fit_curve, fit_pooled
    from fitting.translation import translate
    from labapp.acquisition import events
    from labapp.acquisition.bench import open_bench
    from labapp.acquisition.preflight import check_plan
    from labapp.acquisition.runner import run_plan
    from labapp.acquisition.session import Session
    from labapp.analysis import analyse, compare
    from labapp.batch import fit_run
    from labapp.correction import correct
    from labapp.curve import Curve
    from labapp.exchange.exporting import export, to_dataframe, to_ivcurves, to_xarray
    from labapp.exchange.reading import read_curves
    from labapp.rating import characterise, load_model, save_module
    from labapp.report.writing import write_report
    from labapp.settings.library import load_module
    from labapp.storage.errors import StorageError
    from labapp.storage.run import open_run

# Imported on first use, so that `import labapp` and `labapp --help` are quick.
_HOMES = {
    "Curve": "labapp.curve",
    "Datasheet": "fitting.datasheet",
    "InputError": "fitting.errors",
    "InstrumentError": "drivers.errors",
    "OutputMayBeOnError": "drivers.errors",
    "Session": "labapp.acquisition.session",
    "check_plan": "labapp.acquisition.preflight",
    "run_plan": "labapp.acquisition.runner",
    "StorageError": "labapp.storage.errors",
    "analyse": "labapp.analysis",
    "compare": "labapp.analysis",
    "export": "labapp.exchange.exporting",
    "to_dataframe": "labapp.exchange.exporting",
    "to_ivcurves": "labapp.exchange.exporting",
    "to_xarray": "labapp.exchange.exporting",
    "characterise": "labapp.rating",
    "save_module": "labapp.rating",
    "load_model": "labapp.rating",
    "correct": "labapp.correction",
    "fit_run": "labapp.batch",
    "write_report": "labapp.report.writing",
    "extract": "fitting.extraction",
    "fit_curve": "fitting.fit",
    "fit_pooled": "fitting.fit",
    "load_module": "labapp.settings.library",
    "open_bench": "labapp.acquisition.bench",
    "open_run": "labapp.storage.run",
    "read_curves": "labapp.exchange.reading",
    "translate": "fitting.translation",
}
__all__ = [
    "Curve",
    "Datasheet",
    "InputError",
    "InstrumentError",
    "OutputMayBeOnError",
    "Session",
    "StorageError",
    "__version__",
    "analyse",
    "characterise",
    "check_plan",
    "compare",
    "correct",
    "events",
    "export",
    "extract",
    "fit_curve",
    "fit_pooled",
    "fit_run",
    "load_model",
    "load_module",
    "open_bench",
    "open_run",
    "read_curves",
    "run_plan",
    "save_module",
    "to_dataframe",
    "to_ivcurves",
    "to_xarray",
    "translate",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "events":
        return import_module("labapp.acquisition.events")
    if name not in _HOMES:
        raise AttributeError(f"module 'labapp' has no attribute '{name}'")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
