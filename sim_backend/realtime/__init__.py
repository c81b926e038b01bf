"""The compiled halves of the simulated rigs, which run in the real-time loop."""
