"""Published and known figures against computed ones. Run `python -m validation --help` from the checkout."""
