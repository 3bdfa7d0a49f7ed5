"""Reads HDF5, MATLAB and xls files into plain values, in a process that a damaged file may crash or hang."""
