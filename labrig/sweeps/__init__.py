"""Sweeps. A member is one trial of one point, numbered point × trials + trial, with the last axis fastest."""
