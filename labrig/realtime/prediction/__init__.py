"""This package estimates the generators' states, in order to predict, steer and trim them."""
