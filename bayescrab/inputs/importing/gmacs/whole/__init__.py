"""A whole GMACS model as a specification of the size model, with nothing left to supply."""
