"""What the holds of runs and exported datasets show."""

from collections.abc import Iterator
from contextlib import contextmanager

from fitting.errors import InputError
from labapp.analysis.steady_state import SteadyState, steady_states_of
from labapp.exchange.reading import Source, open_curves
from labapp.storage.snapshot import Snapshot


@contextmanager
def snapshot_of(source: Source) -> Iterator[Snapshot]:
    """Refuses another program's file, which has neither holds nor stored fits."""
    with open_curves(source) as file:
        if not isinstance(file, Snapshot):
            raise InputError(f"{file.path} is no run or HDF5 export. Import it into a run first.")
        yield file


def steady_states(source: Source) -> list[SteadyState]:
    """Work out the result of each "steady" step from its stored readings.

    Parameters
    ----------
    source : Run, str or path
        A run, or its HDF5 export.

    Returns
    -------
    list of SteadyState
        In the order measured, those that did not settle too.
    """
    with snapshot_of(source) as snapshot:
        return steady_states_of(snapshot)
