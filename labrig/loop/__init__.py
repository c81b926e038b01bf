"""This package has the real-time loop, its process, and the interface to the rigs."""
