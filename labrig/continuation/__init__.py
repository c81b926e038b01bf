"""Following rest states and periodic orbits along a knob: on the equations, or on a bench."""
