"""Fewer digits in a large fit's bulkiest arrays, so that its file can be sent.

Named parameters and the coming year's advice keep every digit. The rounding is done before the first report, so that
one rebuilt from the file is the same.
"""

from collections.abc import Collection, Hashable

import numpy as np
import xarray as xr

_GROUPS = ("log_likelihood", "expected", "posterior_predictive")
_LARGE_FIT = 25e6  # bytes; a smaller fit is left as it is
_LARGE_POSTERIOR = 35e6  # projections start from it, so it is spared for longer
_LARGE_ARRAY = 100_000  # values
# Bits kept after the leading one. 15 are over 4 significant digits, and 9 are 3.
_BITS = 15
_SAMPLED_BITS = 19  # 6 digits, for sampled deviations and series by year
_SHARE_BITS = 9  # for expected shares by size, which are most of a large fit


def rounded(values: np.ndarray, bits: int) -> np.ndarray:
    """In single precision, with the other bits zero, so that they compress to nothing."""
    fraction, exponent = np.frexp(values)
    with np.errstate(over="ignore"):
        return np.ldexp(np.round(np.ldexp(fraction, bits + 1)), exponent - bits - 1).astype(np.float32)


def _round_bulky(tree: xr.DataTree, group: str, names: Collection[Hashable]) -> None:
    for name, variable in tree[group].data_vars.items():
        if name in names and variable.size > _LARGE_ARRAY and variable.dtype.kind == "f":
            is_shares = group == "expected" and variable.ndim > 3
            variable.values = rounded(variable.values, _SHARE_BITS if is_shares else _BITS)


def to_fit_a_file(tree: xr.DataTree, derived: Collection[str], named: Collection[str]) -> xr.DataTree:
    """`derived` are the model's deterministic variables, and `named` its parameters."""
    if tree.nbytes > _LARGE_FIT:
        for group in (group for group in _GROUPS if group in tree.children):
            _round_bulky(tree, group, tree[group].data_vars)
    if tree["posterior"].nbytes > _LARGE_POSTERIOR:
        _round_bulky(tree, "posterior", derived)
        for name, variable in tree["posterior"].data_vars.items():
            if variable.size > _LARGE_ARRAY and variable.dtype == np.float64 and name not in named:
                variable.values = rounded(variable.values, _SAMPLED_BITS).astype(np.float64)
    return tree
