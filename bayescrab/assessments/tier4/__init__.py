"""Tier 4: one survey biomass series."""
