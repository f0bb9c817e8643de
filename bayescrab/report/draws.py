"""tables/draws.csv, in the form that R's posterior package reads."""

import numpy as np
import pandas as pd

from bayescrab.advice.estimates import public_name
from bayescrab.runs.run import Run


def table(run: Run) -> pd.DataFrame:
    """The quantities of advice, then each area's, then every named parameter that was estimated."""
    spec, estimates = run.spec, run.estimates
    columns = {public_name(spec, name): draws for name, draws in estimates.quantities.items()}
    columns |= {f"component_{name}": draws for name, draws in estimates.components.items()}
    by_area = [(name, area, draws) for area, own in estimates.areas.items() for name, draws in own.quantities.items()]
    columns |= {
        f"area_{public_name(spec, name)}[{area}]": draws for name, area, draws in sorted(by_area, key=lambda x: x[0])
    }
    for name, entry in spec.parameters.items():
        by_element = zip(entry.elements(name), run.draws[name].reshape(len(run.draws[name]), -1).T)
        columns |= {element: draws for element, draws in by_element if np.ptp(draws) and element not in columns}
    chains, draws = (run.idata["posterior"].sizes[dim] for dim in ("chain", "draw"))
    chain, iteration = np.divmod(np.arange(chains * draws), draws)
    return pd.DataFrame(
        {".chain": chain + 1, ".iteration": iteration + 1, ".draw": chain * draws + iteration + 1} | columns
    )
