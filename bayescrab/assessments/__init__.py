"""Tier 4, the catch-survey analysis, the size model and Tier 5.

Each is functions over frozen values: tables to data, data and priors to a PyMC model, and draws to an outcome.
"""
