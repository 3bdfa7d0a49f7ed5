"""The kinds of step. To add one, write a subclass of `base.Step` in a file here, and list it below."""

from labapp.acquisition.plans.steps.ask import AskStep
from labapp.acquisition.plans.steps.base import STEP_KINDS
from labapp.acquisition.plans.steps.contact import ContactStep
from labapp.acquisition.plans.steps.each import EachStep
from labapp.acquisition.plans.steps.grid import GridStep
from labapp.acquisition.plans.steps.hold import HoldStep
from labapp.acquisition.plans.steps.light import LightStep
from labapp.acquisition.plans.steps.log import LogStep
from labapp.acquisition.plans.steps.repeat import RepeatStep
from labapp.acquisition.plans.steps.steady import SteadyStep
from labapp.acquisition.plans.steps.sweep import SweepStep
from labapp.acquisition.plans.steps.track import TrackStep
from labapp.acquisition.plans.steps.wait import WaitStep

STEP_KINDS.update(
    sweep=SweepStep,
    repeat=RepeatStep,
    each=EachStep,
    contact=ContactStep,
    wait=WaitStep,
    hold=HoldStep,
    track=TrackStep,
    steady=SteadyStep,
    log=LogStep,
    light=LightStep,
    ask=AskStep,
    grid=GridStep,
)
