"""The list of devices, and a batch that goes through it."""
