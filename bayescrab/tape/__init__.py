"""Any PyMC log-density and its gradient, fast, with nothing compiled for the model.

    recording = Recording(free_shapes(model))
    density = recording.density(log_density(model))
    logp, gradient = density(np.zeros(density.size))

The graph is traced once, with its real shapes, into a list of instructions. One interpreter, compiled once on a
machine, runs every such list. An instruction works on *packs* of eight doubles. Tracing turns each tensor into an array
of *slots*, which say where each element is, so indexing, joining, broadcasting and `scan` cost nothing later.
Arithmetic cuts the last axis into packs: **put the long, regular axis last**. Repeated work, products with a constant
0 or 1, and anything that the result does not need are dropped, a pack at a time.

What the tape cannot do raises `Unsupported`: an operation that it lacks, a random draw, or an index, shape or loop
length that depends on a parameter. Its other limits:

- It gives first derivatives only.
- Data are frozen into it, so trace again after `pm.set_data`.
- It works in double precision, whatever `floatX` is, and `exp` flushes results under 1e-307 to zero.
- As under PyTensor's rewrites, a constant zero times an infinity or NaN may be zero, and log(exp(x)) is x.
- A failed check of a distribution's parameters gives minus infinity or NaN, and does not raise.
"""

from bayescrab.tape.errors import Unsupported
from bayescrab.tape.models import free_shapes, log_density
from bayescrab.tape.recording import Recording
from bayescrab.tape.running import Density, Entry, Outputs

__all__ = ["Density", "Entry", "Outputs", "Recording", "Unsupported", "free_shapes", "log_density"]
