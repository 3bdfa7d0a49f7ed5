"""The columns in which our own table of points names its curves."""

NAMING_HEADER = ("direction", "device", "substrate", "group")
"""The last columns of our own table of points. Each is an attribute of a `Curve`."""
