"""Numbers and verdicts, one check to a file. None draws anything, or knows which assessment made the fit.

Each `check` gives a frozen result with a `verdict`, or None where it does not apply. Every test has a small chance of
firing on a sound model, and docs/diagnostics.md has the measured rates.
"""
