"""Sizes past which input is refused, before any memory is taken. All are far above real use."""

NODES = 5_000
LINKS = 1_000_000  # counting each direction
SWEEP_GRAPHS = 20_000  # different graphs that one sweep draws
SWEEP_PAIRS = 5_000_000  # linked pairs in all of those graphs
DELAY_SAMPLES = 10_000_000  # the longest delay in steps, times the nodes
LATENCY_TICKS = 1_000
RATE_HZ = 100e6
TICKS = 10**13
SWEEP_TRIALS = 2_000_000  # points times trials
SWEEP_AXES = 8
SWEEP_TRACE_SAMPLES = 4_000_000  # of one trial: ticks kept times nodes
STEPS = 1_000
STEP_VALUES = 10_000_000  # that the steps store, in all of the links and nodes that they reach
WAVEFORM_SAMPLES = 1_000_000
TOML_BYTES = 10_000_000
EQUATION_LETTERS = 20_000  # of one model or law
FORMULA_TOKENS = 2_000
FORMULA_DEPTH = 50  # counting the functions that it calls
EXPANDED_TOKENS = 50_000  # of one model or law, with each function and event written out
EVENTS = 32  # of one model or law
SHARED_TERMS = 100  # names in [shared]; and as many means, and past values
STATES = 32  # of one model or law
EQUATION_TABLES = 32  # models; and as many laws, and stimuli that are formulas
