"""Measuring: the bench, its sweeps and its sensor logs."""
