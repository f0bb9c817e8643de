"""The sections on the diagnostics. Each `describe` gives a finding, or None where its checks do not apply."""
