"""Finds the curves in a table, as instruments and spreadsheets save them."""
