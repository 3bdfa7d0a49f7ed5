"""The "contact" step: find out whether a device is open or shorted."""

from typing import ClassVar, Literal

from labapp.acquisition.contact import Finding, check_contact
from labapp.acquisition.events import ContactChecked
from labapp.acquisition.plans.context import StepContext, Turn
from labapp.acquisition.plans.forecast import Forecast, Pace
from labapp.acquisition.plans.steps.base import Step
from labapp.analysis.contacts import Contact, store_contact

_USUAL_TIME = 0.3  # s


class ContactStep(Step):
    """A dead device is marked, and the rest of its steps are left out."""

    do: Literal["contact"] = "contact"

    uses_source: ClassVar[bool] = True
    starts_over_on_resume: ClassVar[bool] = True
    judges_contact: ClassVar[bool] = True

    def forecast(self, pace: Pace) -> Forecast:
        return Forecast(seconds=_USUAL_TIME, curves=0)

    def run(self, context: StepContext, turn: Turn) -> bool:
        contact = self.examine(context)
        return contact is None or not contact.is_dead

    def examine(self, context: StepContext) -> Contact | None:
        """Store and publish the verdict. None after a stop, or if the source cannot tell."""
        bench = context.bench
        device = bench.device
        finding = self._measure(context)
        if finding is None:
            return None
        if finding.verdict is None:
            name = device.name if device else "the device"
            context.notify("contact", f"The contact of {name} is unknown: {finding.evidence}.")
            return None
        contact = Contact(
            device=device.name if device else "",
            substrate=device.substrate if device else "",
            group=device.group if device else "",
            verdict=finding.verdict,
            evidence=finding.evidence,
            time=bench.clock.utc(),
        )
        store_contact(context.run, contact)
        context.run.save()
        context.batch.note(contact)
        bench.publish(ContactChecked(contact))
        return contact

    def _measure(self, context: StepContext) -> Finding | None:
        bench = context.bench
        area = (bench.device.area if bench.device else None) or context.about_sample.area
        with bench.operating(context.module, context.run, context.stop, context.cell) as (sheet, stopping):
            try:
                with bench.output(sheet, stopping) as output:
                    return check_contact(output, area, bench.condition("irradiance"))
            except BaseException as error:
                bench.report_error(error)
                raise
