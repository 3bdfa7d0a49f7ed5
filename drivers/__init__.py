"""Instruments. No files or Qt. No driver has been tried on hardware."""
