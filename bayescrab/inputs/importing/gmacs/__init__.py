"""GMACS's files: `reading` parses them, `whole` imports a model, and `lone` a data file that has no control file."""
