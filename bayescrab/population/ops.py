"""The Numba kernels as differentiable PyTensor operations."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayescrab.population import data_kernels, kernels, lanes

# Compiled graphs are cached on disk, and must not outlive a change to the kernels inside them.
KERNEL_VERSION = hashlib.sha256("".join(map(inspect.getsource, [kernels, data_kernels, lanes])).encode()).hexdigest()


class Kernel(Op):
    """A kernel, by name. `signature` gives the axes of its inputs and outputs, as for a NumPy gufunc.

    The first `varying` inputs have gradients. The last `saved` outputs are for the adjoint alone.
    """

    __props__ = ("name",)

    def __init__(self, name: str, signature: str, varying: int = 0, saved: int = 0) -> None:
        self.name, self.varying, self.saved = name, varying, saved
        self.input_axes, self.output_axes = (side.split() for side in signature.split("->"))

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(kernels, self.name, None) or getattr(data_kernels, self.name)

    def __str__(self) -> str:
        return self.name

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(value) for value in inputs]
        if [tensor.ndim for tensor in tensors] != [len(axes) for axes in self.input_axes]:
            raise TypeError(f"{self.name} takes arrays with axes {self.input_axes}.")
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=(None,) * len(a)) for a in self.output_axes])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], output_storage: list[list[Any]]) -> None:
        results = self.function(*(np.require(value, requirements=["C", "W"]) for value in inputs))
        for storage, result in zip(output_storage, results if isinstance(results, tuple) else [results]):
            storage[0] = result

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        used = len(outputs) - self.saved
        incoming = [o.zeros_like() if isinstance(c.type, DisconnectedType) else c for o, c in zip(outputs, cotangents)]
        axes = [*self.input_axes, *self.output_axes, *self.output_axes[:used], "->", *self.input_axes[: self.varying]]
        adjoint = Kernel(f"{self.name}_adjoint", " ".join(axes))
        gradients = adjoint(*inputs, *outputs, *incoming[:used], return_list=True)
        return gradients + [grad_undefined(self, i, inputs[i]) for i in range(self.varying, len(inputs))]


@register_funcify_default_op_cache_key(Kernel)
def _to_numba(op: Kernel, node: Apply, **_: Any) -> tuple[Callable[..., Any], int]:
    names = [f"x{i}" for i in range(len(node.inputs))]
    arguments = ", ".join(f"np.ascontiguousarray({name})" for name in names)
    source = f"def {op.name}({', '.join(names)}): return kernel({arguments})"
    wrapper = compile_numba_function_src(source, op.name, {"__name__": __name__, "np": np, "kernel": op.function})
    return numba_njit(wrapper), int(KERNEL_VERSION, 16)


recursion = Kernel("recursion", "gms tg gs tgm tgs tgs gss tgs -> tgms", varying=8)
pulse = Kernel("pulse", "tgk kgs -> tgs tgs", varying=2)
autoregress = Kernel("autoregress", "tg i -> tg", varying=2)
gamma_bins = Kernel("gamma_bins", "r r rs -> rs rs rs", varying=2, saved=2)
observe = Kernel("observe", "tgms tgs tgm tgk cgs ws ij i -> a rs", varying=5)
shares = Kernel("shares", "rs i r -> rs", varying=1)
multinomial = Kernel("multinomial", "rs rs -> r", varying=1)
dirichlet_multinomial = Kernel("dirichlet_multinomial", "rs r rs -> r", varying=2)
censored_lognormal = Kernel("censored_lognormal", "r r r r -> r r r", varying=2, saved=2)
