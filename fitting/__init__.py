"""Numerics: arrays in, frozen dataclasses out. No files, instruments or Qt."""
