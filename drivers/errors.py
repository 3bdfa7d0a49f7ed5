"""What can go wrong with an instrument. A message is shown to the user as it stands, so it names the instrument."""


class InstrumentError(Exception):
    """An instrument refused a command, tripped a protection, or has no valid reading.

    Every error that a driver raises is one of these. From a source it ends the sweep: the output is switched off
    and the points so far are kept. From a sensor it leaves a gap in the log, and the sweep goes on.
    """


class LinkError(InstrumentError):
    """An instrument cannot be reached, did not answer in time, or gave a reply that makes no sense.

    The link raises it by itself. For a reply that it cannot parse, a driver raises what `Instrument.garbled`
    returns, so that the link gets back in step before the next query.
    """


class OutputMayBeOnError(InstrumentError):
    """The output could not be confirmed off. Someone has to go and look.

    `Source.switch_off` raises it when its last attempt has failed. Never catch it without telling the user.
    """


class StillSinksError(OutputMayBeOnError):
    """A load reads a current while it reports its input off. Asking it again whether it is off proves nothing."""


class DeviceError(InstrumentError):
    """The device, or its wiring, misbehaved during a measurement. The instrument is sound, and can take another."""


class SetupError(InstrumentError):
    """The instrument cannot do what the settings or the device ask for. Its output is off.

    Trying again does not help: the message says what to change.
    """
