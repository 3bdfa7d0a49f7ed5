"""Exports chosen curves to a file, or to pandas, xarray and pvlib."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from fitting.choices import expand
from fitting.errors import InputError, suggestion
from fitting.extraction import DEFAULT_METHOD, METHODS, find_method
from fitting.progress import Progress
from labapp.core.curve import POINT_FIELDS
from labapp.core.selection import Selection
from labapp.exchange.atomic import drafts
from labapp.exchange.entries import Entry, Sources, entries_of, open_all
from labapp.exchange.formats import hdf5, ivcurves, json_file, spice, spreadsheets
from labapp.exchange.formats.base import Contents, Format
from labapp.exchange.formats.hold_tables import hold_entries
from labapp.exchange.holds import write_holds
from labapp.exchange.reading import snapshots_among
from labapp.exchange.table.options import ReadOptions

if TYPE_CHECKING:  # pandas is slow to import, and xarray is optional
    import pandas
    import xarray

FORMATS = {
    "hdf5": Format(hdf5.write_dataset, (".h5", ".hdf5", ".nc")),
    "csv": Format(spreadsheets.write_csv, (".csv",), companions=("-summary",)),
    "xlsx": Format(spreadsheets.write_xlsx, (".xlsx",)),
    "json": Format(json_file.write_json, (".json",)),
    "spice": Format(spice.write_spice, (".cir", ".lib", ".sub", ".sp")),
    "summary": Format(spreadsheets.write_summary),
    "ivcurves": Format(ivcurves.write_ivcurves, single_diode=True),
}


def export(
    sources: Sources,
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
    methods: Sequence[str] = (DEFAULT_METHOD,),
    trust_sensors: bool = False,
    reading: ReadOptions | None = None,
    progress: Progress | None = None,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> list[Path]:
    """Write the chosen curves of runs or other files, with their fits, whole or not at all.

    Each curve is fitted with the settings of its newest stored fit. A curve is chosen if it meets every criterion
    given, from `curves` to `only`.

    A run's holds go into "hdf5" and "xlsx" too, and their results into "json". In "csv" they go only if the run has
    no curves: see `export_holds`.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, exports, or other programs' curve files.
    output : str or path
        The file to write. "csv" also writes a summary beside it, as NAME-summary.csv.
    format : str, optional
        "hdf5", "csv", "xlsx", "json", "spice", "summary" or "ivcurves". By default, the ending of `output` decides.
    overwrite : bool
        Replace the output if it exists. A run is never replaced.
    methods : sequence of str, or "all"
        The extraction methods whose predictions go into "hdf5" and "json".
    trust_sensors : bool
        Give STC values even where a curve disagrees with the sensors, as a damaged module's does. The warnings stay.
    reading : ReadOptions, optional
        What the files do not say themselves.
    progress : callable, optional
        Called with the fraction done. Returning True cancels.
    curves : str, int or sequence of int, optional
        The curves' numbers in each file, from 1, or text such as "1,4,10-20".
    since, until : str or datetime, optional
        Only curves from this time on, and before that one. A time is local unless it names a zone.
    irradiance : (float, float), optional
        The lowest and highest irradiance. [W/m²]
    temperature : (float, float), optional
        The lowest and highest cell temperature. [°C]
    verdict : str, optional
        "good" (no warning), "doubtful", a fit's status, or one of its flags.
    only : str or sequence of str, optional
        Names of devices, substrates, groups, samples or imported files, such as "b,c" or "A*".

    Returns
    -------
    list of Path
        The files written.

    Raises
    ------
    InputError
        If no curve is chosen, a source cannot be read, the output exists, or `progress` cancels.
    StorageError
        If the output cannot be written.
    """
    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)
    target = Path(output)
    chosen_format = _format_of(target) if format is None else _format_called(format)
    methods = expand(methods, METHODS, find_method)
    targets = chosen_format.paths(target)
    with open_all(sources, reading) as files:
        if any(path.exists() and path.samefile(file.path) for path in targets for file in files):
            raise InputError(f"{target} would replace a file that is being exported. Choose another name.")
        runs = snapshots_among(files)
        entries: Iterable[Entry] = entries_of(
            files, selection, progress, single_diode=chosen_format.single_diode, trust_sensors=trust_sensors
        )
        # Holds have no fits to choose them by, and numbers of their own.
        has_holds = selection == Selection(since=since, until=until, only=only) and any(
            run.length("holds") for run in runs
        )
        if has_holds and not any(file.count for file in files):
            if chosen_format in (FORMATS["csv"], FORMATS["xlsx"]):
                is_csv = chosen_format is FORMATS["csv"]
                return write_holds(
                    runs, target, selection, is_csv=is_csv, overwrite=overwrite, progress=progress
                )
            if chosen_format in (FORMATS["hdf5"], FORMATS["json"]) and selection == Selection():
                entries = ()
        contents = Contents(
            entries=entries,
            methods=methods,
            source_names=[file.path.name for file in files],
            runs=runs,
            is_whole=selection == Selection(),
            holds=hold_entries(runs, selection) if has_holds else (),
        )
        with drafts(targets, overwrite=overwrite) as paths:
            chosen_format.write(contents, *paths)
    return targets


def _format_called(name: str) -> Format:
    if name.lower() not in FORMATS:
        raise InputError(f"There is no format '{name}'. {suggestion(name, FORMATS)}")
    return FORMATS[name.lower()]


def _format_of(target: Path) -> Format:
    for known in FORMATS.values():
        if target.suffix.lower() in known.suffixes:
            return known
    *endings, last = [known.suffixes[0] for known in FORMATS.values() if known.suffixes]
    raise InputError(
        f"The name {target} does not tell the format. End it in {', '.join(endings)} or {last}, or give --format."
    )


def to_dataframe(
    sources: Sources,
    *,
    points: bool = False,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> "pandas.DataFrame":
    """Put the chosen curves into a pandas table.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, exports, or other programs' curve files.
    points : bool
        Give a row for each point, in place of one for each curve.
    curves, since, until, irradiance, temperature, verdict, only : optional
        Which curves to take, as for `export`.

    Returns
    -------
    pandas.DataFrame
        The columns of the exports' summary, indexed by "curve"; or the points, with a column "curve". Units are
        those of `labapp.core.quantities`, and "time" is in UTC.
    """
    import pandas as pd

    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)
    with open_all(sources) as files:
        entries = entries_of(files, selection)
        if points:
            frame = pd.concat(pd.DataFrame(_point_columns(entry)) for entry in entries).reset_index(drop=True)
        else:
            frame = pd.DataFrame([entry.summary() for entry in entries]).set_index("curve")
    return frame.assign(time=pd.to_datetime(frame["time"], unit="s", utc=True))


def _point_columns(entry: Entry) -> dict[str, Any]:
    columns: dict[str, Any] = {"curve": entry.number}
    for name in POINT_FIELDS:
        values = getattr(entry.curve, name)
        columns[name] = np.nan if values is None else values
    columns["simulated"] = entry.simulated
    return columns


def to_xarray(
    sources: Sources,
    *,
    format: str | None = None,
    overwrite: bool = False,
    methods: Sequence[str] = (DEFAULT_METHOD,),
    trust_sensors: bool = False,
    reading: ReadOptions | None = None,
    progress: Progress | None = None,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> "xarray.Dataset":
    """Put the chosen curves into an xarray dataset, by way of a temporary HDF5 export.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, exports, or other programs' curve files.
    format, overwrite : optional
        Taken so that `export`'s keywords can be passed on. `format` can only be "hdf5".
    methods, trust_sensors, reading, progress : optional
        As for `export`.
    curves, since, until, irradiance, temperature, verdict, only : optional
        Which curves to take, as for `export`.

    Returns
    -------
    xarray.Dataset
        Laid out as the HDF5 export, along "curve", "point" and "extraction". Each variable names its units.

    Raises
    ------
    ImportError
        If xarray is not installed.
    """
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs xarray: pip install xarray") from None
    with tempfile.TemporaryDirectory() as folder:
        (path,) = export(
            sources,
            Path(folder, "curves.h5"),
            format=format,
            overwrite=overwrite,
            methods=methods,
            trust_sensors=trust_sensors,
            reading=reading,
            progress=progress,
            curves=curves,
            since=since,
            until=until,
            irradiance=irradiance,
            temperature=temperature,
            verdict=verdict,
            only=only,
        )
        with h5py.File(path) as file:
            variables = {}
            for name, stored in file.items():
                is_bare_dimension = stored.is_scale and name not in ("curve", "extraction")
                if not is_bare_dimension:
                    variables[name] = _xarray_variable(name, stored)
            return xarray.decode_cf(xarray.Dataset(variables, attrs=dict(file.attrs)))


def _xarray_variable(name: str, stored: h5py.Dataset) -> tuple[list[str], Any, dict[str, str]]:
    """Its dimensions, values and attributes."""
    dimensions = [name] if stored.is_scale else [axis[0].name.lstrip("/") for axis in stored.dims]
    values = stored.asstr()[...] if stored.dtype.kind == "O" else stored[...]
    attributes = {key: stored.attrs[key] for key in ("units", "description") if key in stored.attrs}
    return dimensions, values, attributes


def to_ivcurves(
    sources: Sources,
    *,
    curves: str | int | Sequence[int] | None = None,
    since: str | datetime | None = None,
    until: str | datetime | None = None,
    irradiance: tuple[float, float] | None = None,
    temperature: tuple[float, float] | None = None,
    verdict: str | None = None,
    only: str | Sequence[str] | None = None,
) -> dict[str, Any]:
    """Put the chosen curves into the dictionary that pvlib's `fit_desoto_sandia` and `fit_pvsyst_sandia` take.

    Parameters
    ----------
    sources : Run, str or path, or a sequence of them
        Runs, exports, or other programs' curve files.
    curves, since, until, irradiance, temperature, verdict, only : optional
        Which curves to take, as for `export`.

    Returns
    -------
    dict
        "v" [V] and "i" [A] list each curve's points, from (0, Isc) to (Voc, 0). "ee" [W/m²], "tc" [°C], "i_sc" [A],
        "v_oc" [V], "i_mp" [A] and "v_mp" [V] have a value for each curve. Curves that lack one of these, are
        poorly fitted, or are densities are left out.

    Raises
    ------
    InputError
        If no curve is left.
    """
    selection = Selection(curves, since, until, irradiance, temperature, verdict, only)
    with open_all(sources) as files:
        return ivcurves.ivcurves(entries_of(files, selection, single_diode=True))
