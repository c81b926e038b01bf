"""The real-time loop, its process, and the seam to the rigs."""
