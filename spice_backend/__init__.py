"""The `spice` rig, whose generators are copies of a subcircuit that ngspice solves.

This file imports nothing, so that the solver's process starts without loading numba.
"""
