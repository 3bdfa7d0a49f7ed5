"""What can go wrong with an instrument."""


class InstrumentError(Exception):
    """An instrument refused a command or tripped."""


class LinkError(InstrumentError):
    """An instrument cannot be reached, did not answer in time, or gave a reply that makes no sense."""


class OutputMayBeOnError(InstrumentError):
    """The output could not be confirmed off. Someone has to go and look."""


class SetupError(InstrumentError):
    """The instrument cannot do what the settings or the device ask for. Its output is off."""
