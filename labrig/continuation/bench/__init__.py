"""Control-based continuation: a feedback that vanishes on the orbit holds the circuits on it."""
