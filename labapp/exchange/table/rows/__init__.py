"""Finds curves that lie along the rows of a table: as lists in cells, in wide rows, or over several rows."""
