"""Fitting differential equations to one measured voltage. Time is in ticks here, and signals are in volts."""
