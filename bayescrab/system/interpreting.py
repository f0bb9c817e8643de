"""The way to evaluate a PyTensor graph that runs too seldom to repay compiling."""

from pytensor.compile import Mode

INTERPRETED = Mode(linker="py", optimizer="None")
