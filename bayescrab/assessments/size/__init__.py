"""The size-structured model."""
