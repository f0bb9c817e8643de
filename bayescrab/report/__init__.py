"""Every figure, table and sentence."""
