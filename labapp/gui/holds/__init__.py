"""Tracking and holds in the window: their form, their plots, and their pages in Browse."""
