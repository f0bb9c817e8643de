"""Compile, sample, save, load, and run batches of refits."""
