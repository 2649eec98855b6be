"""A histogram whose range grows with its data."""

from __future__ import annotations

import numpy as np

from ffs.backends.contract import Ints
from ffs.model.expr import Floats


class Histogram:
    """This holds some layers of sums over a grid of whole numbers, in `sums[layer, ...]`."""

    def __init__(self, layers: int, dimensions: int) -> None:
        self.sums = np.zeros((layers, *[1] * dimensions))
        self._corner = np.zeros(dimensions, np.int64)

    def places(self, cells: Ints) -> Ints:
        """Return the place of each of `cells[axis, point]` in a flat layer. Growing makes earlier places invalid."""
        shape = np.array(self.sums.shape[1:])
        below, above = self._corner - cells.min(axis=1), cells.max(axis=1) + 1 - self._corner - shape
        if (below > 0).any() or (above > 0).any():
            below, above = (np.where(more > 0, more + shape // 8, 0) for more in (below, above))
            self.sums = np.pad(self.sums, [(0, 0), *zip(below, above, strict=True)])
            self._corner -= below
        return np.asarray(np.ravel_multi_index(tuple(cells - self._corner[:, None]), self.sums.shape[1:]))

    @property
    def flat(self) -> Floats:
        """Return a view of the sums, as `[layer, place]`."""
        return self.sums.reshape(len(self.sums), -1)

    def cells(self, places: Ints) -> Ints:
        """Return `[axis, point]` for places in a flat layer."""
        return np.array(np.unravel_index(places, self.sums.shape[1:])) + self._corner[:, None]
