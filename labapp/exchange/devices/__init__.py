"""Lists of devices in tables and files."""
