"""Refits that failed or did not converge, in words."""

from collections.abc import Mapping
from typing import Any

from bayescrab.inference.convergence import ESS_FLOOR, RHAT_LIMIT
from bayescrab.report.formatting import listing


def trouble(results: Mapping[str, Mapping[str, Any]]) -> str:
    """A sentence on the refits that failed or did not converge, or nothing."""
    failed = [f"{name} ({result['failed']})" for name, result in results.items() if "failed" in result]
    unsettled = {name: result for name, result in results.items() if not result.get("converged", "failed" in result)}
    sentence = f" Failed: {listing(failed)}." if failed else ""
    if unsettled:
        reasons = {name: _reasons(result) for name, result in unsettled.items()}
        named = [f"{name} ({', '.join(why.values())})" if why else name for name, why in reasons.items()]
        sentence += f" Not converged, so not to be relied on: {listing(named)}."
        if any(set(why) != {"divergences"} for why in reasons.values()):
            sentence += " Try more --draws."
        if any("divergences" in why for why in reasons.values()):
            sentence += " For divergences, repeat the base run with a higher sampler.target_accept."
    return sentence


def _reasons(result: Mapping[str, Any]) -> dict[str, str]:
    count, rhat = result.get("divergences"), result.get("rhat_max", 1.0)
    ess = min(result.get(key, ESS_FLOOR) for key in ("ess_bulk_min", "ess_tail_min"))
    reasons = {
        "divergences": f"{count} divergence{'s' * (count != 1)}" if count else "",
        "rhat": f"R-hat {rhat:.3f}" if rhat > RHAT_LIMIT else "",
        "ess": f"ESS {ess:.0f}" if ess < ESS_FLOOR else "",
    }
    return {kind: words for kind, words in reasons.items() if words}
