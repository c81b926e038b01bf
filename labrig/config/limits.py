"""Sizes past which input is refused, before any memory is taken. All are far above real use."""

NODES = 5_000
LINKS = 1_000_000  # Each direction counts as one link.
SWEEP_GRAPHS = 20_000  # One sweep may draw this many different graphs.
SWEEP_PAIRS = 5_000_000  # Those graphs may have this many linked pairs in all.
DELAY_SAMPLES = 10_000_000  # This limits the longest delay, in samples, times the number of nodes.
LATENCY_TICKS = 1_000
RATE_HZ = 100e6
TICKS = 10**13
SWEEP_TRIALS = 2_000_000  # This limits the points times the trials per point.
SWEEP_AXES = 8
SWEEP_TRACE_SAMPLES = 4_000_000  # This limits one trial's stored ticks times its nodes.
STEPS = 1_000
STEP_VALUES = 10_000_000  # The [[step]] tables may set this many values in all, over all links and nodes.
WAVEFORM_SAMPLES = 1_000_000
TOML_BYTES = 10_000_000
EQUATION_LETTERS = 20_000  # This limit is for one model or law.
FORMULA_TOKENS = 2_000
FORMULA_DEPTH = 50  # The nesting of the functions that a formula calls counts too.
EXPANDED_TOKENS = 50_000  # This limit is for one model or law, with each function and event written out.
EVENTS = 32  # This limit is for one model or law.
SHARED_TERMS = 100  # [shared] may have this many names, and as many means and past values.
STATES = 32  # This limit is for one model or law.
EQUATION_TABLES = 32  # A file may have this many models, and as many laws and formula stimuli.
