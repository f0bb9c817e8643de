"""Default priors that more than one assessment declares."""

from bayescrab.inputs.priors import CORRELATION, Parameter, fixed, lognormal, parameter, spread, variance


def natural_mortality(median: float) -> Parameter:
    return parameter("natural mortality, per year", lognormal(median, 0.15))


def recruitment() -> dict[str, Parameter]:
    return {
        "recruitment_level": parameter("typical recruitment, over that which the surveys suggest", lognormal(1, 2)),
        "recruitment_sd": variance("SD of log recruitment", lognormal(0.8, 0.35)),
        "recruitment_rho": variance("autocorrelation of log recruitment", spread("beta", 0.4, 0.2), CORRELATION),
    }


def fishing_spread() -> Parameter:
    return variance("SD of log F among years", fixed(1.25))
