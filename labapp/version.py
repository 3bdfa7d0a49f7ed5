"""The version of labapp."""

__version__ = "0.1.0"
SOFTWARE = f"labapp {__version__}"
