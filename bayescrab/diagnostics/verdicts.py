"""What a check can say."""

from typing import Literal

type Verdict = Literal["pass", "note", "warn", "fail", ""]

ALPHA = 0.01  # the chance that one test fires on a sound model, shared among the series or values that it looks at


def warn_if(found: object) -> Verdict:
    return "warn" if found else "pass"
