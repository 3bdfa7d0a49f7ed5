"""Dialogs. None is modal, so that Stop stays within reach."""
