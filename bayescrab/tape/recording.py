"""From PyTensor graphs to tapes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable

from bayescrab.tape.assembly import assemble
from bayescrab.tape.differentiation import differentiate, prune
from bayescrab.tape.errors import Unsupported
from bayescrab.tape.packs import WIDTH
from bayescrab.tape.running import Density, Outputs
from bayescrab.tape.tracer import ZERO, Indices, Slots, Tracer, Value
from bayescrab.tape.walker import Walker


class Recording:
    """Traces graphs of the same inputs, sharing the work between them. Use it from one thread at a time.

    Args:
        free: The inputs and their shapes. A point is their elements laid end to end, in this order.

    Example:
        x = pt.vector("x")
        recording = Recording({x: (3,)})
        value, gradient = recording.density((x**2).sum())([1.0, 2.0, 3.0])
        (sums,) = recording.outputs([x.cumsum()])(np.ones((100, 3)))
    """

    def __init__(self, free: Mapping[TensorVariable, tuple[int, ...]]) -> None:
        self.size = 0
        self._values: dict[Variable, Value] = {}
        for variable, shape in free.items():
            if not variable.dtype.startswith("float"):
                raise Unsupported(f"The tape cannot trace the free variable {variable}, which is {variable.dtype}")
            known = variable.type.shape
            if len(shape) != len(known) or any(k not in (None, size) for k, size in zip(known, shape)):
                raise ValueError(f"{variable} cannot have the shape {shape}")
            self._values[variable] = Slots(self.size + np.arange(math.prod(shape)).reshape(shape))
            self.size += math.prod(shape)
        self._tracer = Tracer(self.size)
        self._walker = Walker(self._tracer)

    def density(self, scalar: TensorVariable) -> Density:
        """The scalar and its gradient."""
        if scalar.ndim:
            raise ValueError(f"A density is a scalar, and this has {scalar.ndim} dimensions")
        result = int(self._slots([scalar])[0])
        if result < 0:
            return Density(assemble(self._tracer, {}, np.array([ZERO] * self.size + [result])))
        forward = prune(self._tracer.nodes, [result // WIDTH])
        backward, adjoints = differentiate(self._tracer, forward, result)
        gradient = [WIDTH * adjoints.get(i // WIDTH, self._tracer.zero) + i % WIDTH for i in range(self.size)]
        return Density(assemble(self._tracer, forward | backward, np.array([*gradient, result])))

    def outputs(self, variables: Sequence[TensorVariable]) -> Outputs:
        """The variables' values, without gradients."""
        ats = self._slots(variables)
        results = np.concatenate([np.empty(0, np.int64), *(at.ravel() for at in ats)])
        steps = prune(self._tracer.nodes, np.unique(results[results >= 0] // WIDTH).tolist())
        program = assemble(self._tracer, steps, results)
        return Outputs(program, [at.shape for at in ats], [variable.dtype for variable in variables])

    def _slots(self, variables: Sequence[TensorVariable]) -> list[Indices]:
        return [self._tracer.slots(x) for x in self._walker.run(variables, self._values)]
