"""Figures, tables and HTML from a saved fit."""
