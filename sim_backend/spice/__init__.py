"""The `spice` rig, whose generators are copies of a subcircuit that ngspice solves."""
