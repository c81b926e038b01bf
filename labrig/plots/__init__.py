"""Figures of recordings and sweeps."""
