"""Says why a lit curve has no efficiency, and how to get one."""

from collections.abc import Mapping

from fitting.curvefit.result import Fit

IN_TERMINAL = {"area": "--area, in cm²", "irradiance": "--irradiance, in W/m² (1 sun is 1000)"}
IN_PLAN_OR_TERMINAL = {
    "area": "the option or plan key area, in cm²",
    "irradiance": "the option or plan key irradiance, in W/m² (1 sun is 1000)",
}
IN_WINDOW = {"area": "the Area field", "irradiance": "the Lamp field (1 sun is 1000 W/m²)"}


def missing_efficiency(fit: Fit, places: Mapping[str, str]) -> str:
    """A sentence on what is lacking, with the `places` where each is given; "" if nothing is."""
    if fit.efficiency is not None or fit.status == "dark" or not fit.pmp:
        return ""
    lacking = []
    if fit.area is None and not fit.is_density:
        lacking.append("area")
    if fit.irradiance is None:
        lacking.append("irradiance")
    if not lacking:
        return ""
    ways = " and ".join(places[name] for name in lacking)
    return f"There is no efficiency without the {' and the '.join(lacking)}: use {ways}."
