"""Control rule, reference points, OFL and projections, as array functions over draws. No PyMC."""
