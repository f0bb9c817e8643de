"""Chains that can be run on, with a fixed number of evenly spaced draws kept from them."""

from dataclasses import dataclass

import numpy as np

from bayescrab.inference.nuts import COUNTS


def _every(count: int, statistics: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Thinning must not hide a divergence, or the work done, so counts are over all the iterations."""
    blocks = {name: x.reshape(len(x), -1, count) for name, x in statistics.items()}
    return {name: x.sum(axis=2).astype(x.dtype) if name in COUNTS else x[:, :, 0] for name, x in blocks.items()}


@dataclass(frozen=True)
class Chains:
    stored: np.ndarray  # chain, iteration, coordinate: one iteration in every `stride`
    stored_statistics: dict[str, np.ndarray]  # by chain and iteration, likewise
    stride: int
    thin: int  # the iterations for each draw: a multiple of the stride
    drawing_s: float

    @property
    def points(self) -> np.ndarray:
        """By chain, draw and coordinate."""
        return self.stored[:, :: self.thin // self.stride]

    @property
    def statistics(self) -> dict[str, np.ndarray]:
        return _every(self.thin // self.stride, self.stored_statistics)

    @property
    def divergences(self) -> int:
        return int(self.stored_statistics["divergences"].sum())

    @property
    def extension(self) -> int:
        """What running on adds to `thin`, which from 1 then goes 2, 3, 4, 6, 8, 12 and so on."""
        return self.stride * (2 if self.thin == 4 * self.stride else 1)

    def joined(self, later: "Chains") -> "Chains":
        """Both end to end, with as many draws as each has. `later` has this stride, or a multiple of it."""
        count = later.stride // self.stride
        earlier = _every(count, self.stored_statistics)
        return Chains(
            np.concatenate([self.stored[:, ::count], later.stored], axis=1),
            {name: np.concatenate([x, later.stored_statistics[name]], axis=1) for name, x in earlier.items()},
            later.stride,
            self.thin + later.thin,
            self.drawing_s + later.drawing_s,
        )
