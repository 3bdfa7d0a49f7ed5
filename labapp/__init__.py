"""I-V bench software for a photovoltaics lab. Everything that a script needs is named in `__all__`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labapp.core.shadowing import check_not_shadowed
from labapp.version import __version__
from labapp_compat import moved_attribute

check_not_shadowed()

if TYPE_CHECKING:
    from drivers.errors import InstrumentError, OutputMayBeOnError
    from fitting.curvefit.fit import fit_curve, fit_pooled
    from fitting.datasheet import Datasheet
    from fitting.errors import InputError
    from fitting.extraction import extract
    from fitting.translation import translate
    from labapp.acquisition import events
    from labapp.acquisition.bench import open_bench
    from labapp.acquisition.first_contact.check import check_first_contact
    from labapp.acquisition.plans.preflight import check_plan
    from labapp.acquisition.plans.runner import run_plan
    from labapp.acquisition.session import Session
    from labapp.analysis.batch import fit_run
    from labapp.analysis.comparison import compare
    from labapp.analysis.correction import correct
    from labapp.analysis.expectation import expect
    from labapp.analysis.fit import analyse
    from labapp.analysis.recalibration import recalibrate
    from labapp.analysis.repeats import mean_of_sweeps
    from labapp.analysis.spectral_amendment import apply_mismatch
    from labapp.analysis.uncertainty import uncertainty
    from labapp.core.curve import Curve
    from labapp.core.device import Device
    from labapp.core.hold import Hold
    from labapp.errors import StorageError
    from labapp.exchange.bench_timing import save_timing
    from labapp.exchange.devices.files import load_devices
    from labapp.exchange.exporting import export, to_dataframe, to_ivcurves, to_xarray
    from labapp.exchange.holds import export_holds, stability, steady_states
    from labapp.exchange.importing import import_files
    from labapp.exchange.named_formats import delete_format, save_format, saved_formats
    from labapp.exchange.ratings import characterise, diagnose, load_model, save_module
    from labapp.exchange.reading import read_curves
    from labapp.exchange.spectra.results import compare_jsc, integrated_jsc, spectral_mismatch
    from labapp.exchange.summarising import summarise
    from labapp.report.paper import save_summary, write_figure
    from labapp.report.stability_plot import save_stability
    from labapp.report.writing import write_report
    from labapp.settings.library import load_module
    from labapp.storage.recovery import recover
    from labapp.storage.run import open_run

# Imported on first use, so that `import labapp` and `labapp --help` are quick.
_HOMES = {
    "Curve": "labapp.core.curve",
    "Datasheet": "fitting.datasheet",
    "Device": "labapp.core.device",
    "Hold": "labapp.core.hold",
    "InputError": "fitting.errors",
    "InstrumentError": "drivers.errors",
    "OutputMayBeOnError": "drivers.errors",
    "Session": "labapp.acquisition.session",
    "check_first_contact": "labapp.acquisition.first_contact.check",
    "save_timing": "labapp.exchange.bench_timing",
    "check_plan": "labapp.acquisition.plans.preflight",
    "run_plan": "labapp.acquisition.plans.runner",
    "StorageError": "labapp.errors",
    "analyse": "labapp.analysis.fit",
    "compare": "labapp.analysis.comparison",
    "uncertainty": "labapp.analysis.uncertainty",
    "mean_of_sweeps": "labapp.analysis.repeats",
    "expect": "labapp.analysis.expectation",
    "export": "labapp.exchange.exporting",
    "to_dataframe": "labapp.exchange.exporting",
    "to_ivcurves": "labapp.exchange.exporting",
    "to_xarray": "labapp.exchange.exporting",
    "characterise": "labapp.exchange.ratings",
    "diagnose": "labapp.exchange.ratings",
    "save_module": "labapp.exchange.ratings",
    "load_model": "labapp.exchange.ratings",
    "correct": "labapp.analysis.correction",
    "fit_run": "labapp.analysis.batch",
    "write_report": "labapp.report.writing",
    "summarise": "labapp.exchange.summarising",
    "save_summary": "labapp.report.paper",
    "write_figure": "labapp.report.paper",
    "extract": "fitting.extraction",
    "fit_curve": "fitting.curvefit.fit",
    "fit_pooled": "fitting.curvefit.fit",
    "load_devices": "labapp.exchange.devices.files",
    "load_module": "labapp.settings.library",
    "open_bench": "labapp.acquisition.bench",
    "open_run": "labapp.storage.run",
    "read_curves": "labapp.exchange.reading",
    "save_format": "labapp.exchange.named_formats",
    "saved_formats": "labapp.exchange.named_formats",
    "delete_format": "labapp.exchange.named_formats",
    "import_files": "labapp.exchange.importing",
    "recalibrate": "labapp.analysis.recalibration",
    "recover": "labapp.storage.recovery",
    "spectral_mismatch": "labapp.exchange.spectra.results",
    "integrated_jsc": "labapp.exchange.spectra.results",
    "compare_jsc": "labapp.exchange.spectra.results",
    "apply_mismatch": "labapp.analysis.spectral_amendment",
    "export_holds": "labapp.exchange.holds",
    "save_stability": "labapp.report.stability_plot",
    "stability": "labapp.exchange.holds",
    "steady_states": "labapp.exchange.holds",
    "translate": "fitting.translation",
}
__all__ = [
    "Curve",
    "Datasheet",
    "Device",
    "Hold",
    "InputError",
    "InstrumentError",
    "OutputMayBeOnError",
    "Session",
    "StorageError",
    "__version__",
    "analyse",
    "apply_mismatch",
    "characterise",
    "check_first_contact",
    "check_plan",
    "compare",
    "compare_jsc",
    "correct",
    "delete_format",
    "diagnose",
    "events",
    "expect",
    "export",
    "export_holds",
    "extract",
    "fit_curve",
    "fit_pooled",
    "fit_run",
    "import_files",
    "integrated_jsc",
    "load_devices",
    "load_model",
    "load_module",
    "mean_of_sweeps",
    "open_bench",
    "open_run",
    "read_curves",
    "recalibrate",
    "recover",
    "run_plan",
    "save_format",
    "save_module",
    "save_stability",
    "save_summary",
    "save_timing",
    "saved_formats",
    "spectral_mismatch",
    "stability",
    "steady_states",
    "summarise",
    "to_dataframe",
    "to_ivcurves",
    "to_xarray",
    "translate",
    "uncertainty",
    "write_figure",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "events":
        return import_module("labapp.acquisition.events")
    if name not in _HOMES:
        return moved_attribute(__name__, name)
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
