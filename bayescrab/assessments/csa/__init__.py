"""Catch-survey analysis in two or more stages."""
