"""Ready experiments and rigs."""
