"""The network that exists only in software: its links, its stimuli, and one tick of it."""
