"""One check in each file. Each takes a fit of any assessment, and returns a finding or, if it does not apply, None."""

from bayescrab.diagnostics import chains, compositions, convergence, learning, power_scaling, predictive, residuals

CHECKS = [
    convergence.check,
    chains.check,
    predictive.check,
    residuals.check,
    compositions.check,
    learning.check,
    power_scaling.check,
]
