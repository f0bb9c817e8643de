"""The sections on the analyses."""
