"""The files that labrig writes: HDF5 through a journal, and exports to CSV and MATLAB."""
