"""Ordinary Python that turns a plan into a network: its topology, its links, its stability and its tables."""
