"""The measures. The same code serves the live loop, files and sweeps, in bounded memory.

Samples enter a `Meter` (meter.py), whose compiled tally is in accumulating/. regimes/ and spectra/ work on what
the tally keeps. measures.py lists every measure with its formula, and summary.py gathers them for a run.
"""
