"""Colours that stay distinct under colour blindness (Okabe and Ito)."""

MEASURED = "#0072B2"
MEASURED_ON_DARK = "#56B4E9"
FIT = "#D55E00"
EXPECTED = "#009E73"
OTHERS = (EXPECTED, "#CC79A7", "#E69F00", "#56B4E9", "#B5A300")
PREDICTIONS = OTHERS[1:]  # beside the expected curve
SERIES = (MEASURED, FIT, *OTHERS)  # for one device or group after another
DIRECTIONS = {"reverse": MEASURED, "forward": FIT, "": EXPECTED}
BAND_OPACITY = 0.25
ASSUMED = "#E69F00"  # a bar of a budget that rests on a typical value
LEFT_OUT = "#8C8C8C"
