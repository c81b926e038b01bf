"""This package derives from a model's or a law's equations their derivatives, step sizes and integration steps."""
