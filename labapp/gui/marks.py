"""How the window marks simulated curves."""

from fitting.arrays import Mask
from labapp.core.curve import Curve

SIMULATED = "SIMULATED"
SIMULATED_COLOUR = "#f0e442"  # under black text, in both themes


def marked(name: str, is_simulated: bool) -> str:
    return f"{name} [{SIMULATED}]" if is_simulated else name


def name_of(curve: Curve) -> str:
    """Such as "curve 3", or with a device "A1 reverse, curve 3"."""
    whose = f"{curve.device} {'dark' if curve.dark else curve.direction}".strip()
    return marked(f"{whose}, {curve.name}" if curve.device else curve.name, curve.is_simulated)


def marked_group(name: str, simulated: Mask) -> str:
    """`simulated` has an entry for each curve of the group."""
    if simulated.any() and not simulated.all():
        return f"{name} [some {SIMULATED}]"
    return marked(name, bool(simulated.any()))
