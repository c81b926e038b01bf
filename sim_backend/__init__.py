"""Simulated generators: behind simulated converters (`sim`), as bare equations (`ideal`), or as circuits (`spice`).

This file imports nothing, so that the process of the `spice` rig's solver starts without loading numba.
"""
