"""Files to validated, labelled data. Nothing here imports PyMC."""
