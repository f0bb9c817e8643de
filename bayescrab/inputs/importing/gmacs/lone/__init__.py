"""A specification from a GMACS data file alone, with guesses for all that the other files would say."""
