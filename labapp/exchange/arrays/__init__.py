"""Finds the curves in another program's JSON, HDF5 or MATLAB file, as arrays that pair up."""
