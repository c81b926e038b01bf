"""Experiment and rig files: what they may say, and the plan that they make together."""
