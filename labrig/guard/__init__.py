"""How far a run can be trusted: what is checked before it, and the verdict on it."""
