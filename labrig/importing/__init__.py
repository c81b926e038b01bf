"""Readers of the files that other programs write: traces, waveforms, matrices and lists of links."""
