"""Shutters and lamps, which turn the light on a device on and off."""
