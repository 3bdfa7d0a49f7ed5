"""Readers of other programs' files, and exporters."""
