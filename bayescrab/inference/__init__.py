"""Modes, NUTS and batches of refits, for any PyMC model."""
