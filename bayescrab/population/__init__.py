"""The recursion, growth, fishing and observation models that the assessments share."""
