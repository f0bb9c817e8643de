"""Ways to run a graph on the tape and by PyTensor's Python linker, which the tape's tests share."""

import numpy as np
import pytensor
import pytensor.tensor as pt
from hypothesis import settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.mode import Mode
from pytensor.compile.rewriting import inline_ofg_node
from pytensor.graph.rewriting.basic import dfs_rewriter, node_rewriter

from bayescrab.tape import Recording

examples = settings(derandomize=True, deadline=None, database=None, max_examples=6)
lengths = st.sampled_from([19, 3, 8, 1, 5, 2, 9, 16])  # on each side of half a pack, of one and of two
seeds = st.integers(0, 2**32 - 1)


def by_python(inputs, outputs):
    """PyTensor's own function. It would compile the inside of an OpFromGraph, so those are laid open."""
    mode = Mode(linker="py", optimizer=dfs_rewriter(lay_open))
    return pytensor.function(inputs, outputs, mode=mode, on_unused_input="ignore")


@node_rewriter([OpFromGraph])
def lay_open(fgraph, node):
    return inline_ofg_node(node)


def flat(arrays):
    return np.concatenate([np.ravel(array) for array in arrays])


def agree(build, *values):
    """Hold a function's values, and the gradient of a weighted sum of them, to PyTensor's."""
    inputs = [pt.tensor(shape=np.shape(value)) for value in values]
    output = build(*inputs)
    recording, point = Recording({x: x.type.shape for x in inputs}), flat(values)
    (found,) = recording.outputs([output])(point[None])
    scalar = (output * np.random.default_rng(0).normal(size=found.shape[1:])).sum()
    slopes = pytensor.grad(scalar, inputs, disconnected_inputs="ignore")
    expected, total, *gradients = by_python(inputs, [output, scalar, *slopes])(*values)
    assert found.dtype == expected.dtype
    assert_allclose(found[0], expected, rtol=1e-11, atol=1e-13, strict=True)
    value, gradient = recording.density(scalar)(point)
    assert_allclose(value, total, rtol=1e-10, atol=1e-11)
    assert_allclose(gradient, flat(gradients), rtol=1e-9, atol=1e-11)


def tabulate(function, *columns):
    """An elementwise function's values, and its derivatives in each argument."""
    inputs = [pt.dvector() for _ in columns]
    recording, point = Recording({x: (len(columns[0]),) for x in inputs}), flat(columns)
    output = function(*inputs)
    slopes = recording.density(output.sum())(point)[1].reshape(len(columns), -1)
    return recording.outputs([output])(point[None])[0][0], *slopes
