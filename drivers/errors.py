"""What can go wrong with an instrument."""


class InstrumentError(Exception):
    """An instrument refused a command, tripped, or gave a reply that makes no sense."""


class LinkError(InstrumentError):
    """An instrument cannot be reached, or did not answer in time."""


class OutputMayBeOnError(InstrumentError):
    """The output could not be confirmed off. Someone has to go and look."""


class SetupError(InstrumentError):
    """The instrument cannot do what the settings or the device ask for. Its output is off."""
