"""The version of labapp."""

__version__ = "0.1.0"
