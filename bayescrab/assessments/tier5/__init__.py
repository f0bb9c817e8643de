"""Tier 5: average catch."""
