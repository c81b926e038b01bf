"""HDF5 files that survive a kill: writing them as a run goes, and reading them in bounded memory."""
