"""What every step of a plan offers, and the schema of a list of steps."""

import operator
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, GetPydanticSchema

from drivers.source import Source
from fitting.errors import suggestion
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.core.device import Device
from labapp.settings.bench import BenchSettings
from labapp.settings.schema import Settings


class Step(Settings):
    """One table in a plan's `steps`. A subclass's fields are its keys, and `do` names its kind.

    A subclass must have `forecast` and `run`. It overrides whatever else applies to it.
    """

    do: str

    # Its check against the bench

    uses_source: ClassVar[bool] = False
    """Whether it switches the output on, so that the device must be within the bench's limits."""

    @property
    def sensors_needed(self) -> Sequence[str]:
        """The names of the sensors that the bench must have."""
        return ()

    @property
    def voltages_asked(self) -> Sequence[float]:
        """The voltages [V] that its keys name, which must lie in the device's range."""
        return ()

    def check(self, bench: BenchSettings, source: Source) -> None:
        """Raise `SetupError` if the instruments cannot do this. Nothing may be sent to `source`."""

    # Its forecast

    waits_for_conditions: ClassVar[bool] = False
    needs_operator: ClassVar[bool] = False

    @property
    def fills_the_round(self) -> bool:
        """Whether it lasts until the next round of the repeat around it."""
        return False

    @abstractmethod
    def forecast(self, pace: Pace) -> Forecast:
        """Its time and curves, without any waiting for conditions or for the operator."""

    def remarks(self, pace: Pace) -> Sequence[str]:
        """Sentences on what it asks for and will not get."""
        return ()

    # Its run

    starts_over_on_resume: ClassVar[bool] = False
    """If not, a resumed step counts its time from when it first began."""

    judges_contact: ClassVar[bool] = False
    """Whether it finds out afresh if a device is dead, so that the `each` around it visits dead ones too."""

    def is_done_after(self, curves: int) -> bool:
        """Whether an interrupted step that had taken so many complete `curves` needs no resuming."""
        return False

    @abstractmethod
    def run(self, context: StepContext, turn: Turn) -> bool:
        """Do the step, and leave the output off. Returning False leaves out the rest of the enclosing steps.

        It is called again if an instrument was lost meanwhile.
        """

    # For a step that holds steps

    changes_device: ClassVar[bool] = False
    """Whether it runs them on devices of the list, through `Turn.run_devices`."""

    @property
    def inner_steps(self) -> Sequence["Step"]:
        """The steps that it runs through its `Turn`."""
        return ()

    @property
    def has_timed_rounds(self) -> bool:
        """Whether each round is due at a set time, which an inner step may fill the time until."""
        return False

    def devices_among(self, listed: Sequence[Device]) -> list[Device]:
        """Those that it may connect. Raises `InputError` if it names one that is not `listed`."""
        return []

    def steps_to_run(self) -> int:
        """How many single steps it comes to, as far as can be told beforehand."""
        return 1


STEP_KINDS: dict[str, type[Step]] = {}
"""Each kind by its `do`. The package's `__init__` fills it in, as a step that holds steps cannot import them all."""


def forecast_steps(steps: Sequence[Step], pace: Pace) -> Forecast:
    """The time and curves of `steps`, one after the other."""
    seconds = 0.0
    curves = 0
    for step in steps:
        forecast = step.forecast(pace)
        seconds += forecast.seconds
        curves += forecast.curves
    return Forecast(seconds, curves)


def _with_known_kind(table: Any) -> Any:
    """Checks `do`, whatever its case, so that a slip there gets a suggestion."""
    if not isinstance(table, Mapping):
        return table
    table = {str(key).lower(): value for key, value in table.items()}
    if "do" not in table:
        raise ValueError(f'say what the step does, as in do = "sweep". Choose from: {", ".join(STEP_KINDS)}')
    kind = str(table["do"]).lower()
    if kind not in STEP_KINDS:
        raise ValueError(f"there is no step '{table['do']}'. {suggestion(kind, STEP_KINDS)}")
    return table | {"do": kind}


def _schema_of_any_kind(_: object, handler: GetCoreSchemaHandler) -> Any:
    """Settings build their schemas on first use, and by then `STEP_KINDS` is filled in."""
    any_kind: Any = reduce(operator.or_, STEP_KINDS.values())  # SweepStep | RepeatStep | ...
    return handler.generate_schema(Annotated[any_kind, Field(discriminator="do")])


_AnyStep = Annotated[Step, GetPydanticSchema(_schema_of_any_kind), BeforeValidator(_with_known_kind)]
Steps = Annotated[list[_AnyStep], Field(min_length=1)]
"""The type of a `steps` key."""
