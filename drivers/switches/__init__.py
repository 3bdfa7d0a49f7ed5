"""Switches, which connect one of several devices to the source."""
