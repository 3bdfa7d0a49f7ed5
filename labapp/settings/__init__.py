"""Bench, module and plan files, and the module library."""
