"""The source's own evidence on the relays: that no current flows, and that open ones leave no device connected.

A switch reports what it drives. Only a measurement shows a contact that is welded shut.
"""

from collections.abc import Callable

from drivers.errors import SetupError
from drivers.loads.settling import Settler
from drivers.smus.guarded import GuardedSmu
from drivers.source import Ranges, Reading, Source
from labapp.acquisition.output import Output
from labapp.acquisition.stopping import Stop
from labapp.settings.bench import Limits

_IDLE_CURRENT = 5e-4  # of a load's rating: more is looked into
_SMU_LIMITS = Limits(voltage=1.0, current=10e-6)
_LEAST_ON_A_LOAD = 0.4  # V: less than any lit cell, and more than a load's offset
_DRAINED_TO = 0.9  # of the voltage that a load shows
_DRAINING_TIME = 0.3  # s


def confirm_idle(source: Source) -> None:
    """Switch off, and confirm it. Raises `StillSinksError` for a load that reads a current all the same."""
    source.switch_off()
    if not source.FOUR_QUADRANT and source.idle_current() > _IDLE_CURRENT * _widest(source).current:
        _settled_idle(source)


def sees_a_device(source: Source, output_within: Callable[[Limits], Output]) -> bool:
    """Whether a lit device is on the source's terminals. `output_within` gives the output, for some limits."""
    if isinstance(source, GuardedSmu):
        with output_within(_SMU_LIMITS) as output:
            output.expect_on()
            try:
                return source.shows_voltage(source.screen(output.ranges), output.ranges)
            except SetupError:  # its voltage is beyond the probe's range
                return True
    idle = source.idle_reading()
    if idle is None or not idle.voltage > _LEAST_ON_A_LOAD:
        return False
    voltage = _settled_idle(source).voltage
    if not voltage > _LEAST_ON_A_LOAD:
        return False
    # It may be the last device's charge on the load's input. Only a device comes back from being drawn down.
    current = min(_widest(source).current, source.envelope.power / voltage)
    with output_within(Limits(voltage=voltage, current=current / 2)) as output:
        output.expect_on()
        source.switch_on(_DRAINED_TO * voltage, output.ranges)
        Stop().wait(_DRAINING_TIME)
    return _settled_idle(source).voltage > (1 + _DRAINED_TO) / 2 * voltage


def _widest(source: Source) -> Ranges:
    return Ranges(*max(source.envelope.corners))


def _settled_idle(source: Source) -> Reading:
    return Settler(source, _widest(source), Stop().wait, guard=lambda _: None).open_circuit()
