"""The model in words and equations, written from its specification so that the two cannot drift apart."""
