"""The public functions. `bayescrab` exports them."""
