"""A window as a graph of its cells, less those that have no data.

The eigenvectors of its Laplacian are the graph's Fourier basis (Shuman, Narang, Frossard, Ortega
and Vandergheynst, 2013). Those of like frequency form a ring: the first is the mean, and each
further ring has one eigenvector more, as in two dimensions.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.eigen import eigen_decomposition

# In cells: the standard deviation of the Gaussian mean that a gap is imputed by.
_IMPUTATION_WIDTH = 0.8
# The same for the bilateral filter, and the distance at which that is cut off.
_EDGE_WIDTH, _EDGE_REACH = 2.0, 3.0
# Joins all cells a little, so that islands within a window have a common mean.
_WEAKEST_LINK = 1e-4


class Stencils(NamedTuple):
    """Rows of `cells`, each of which gives a contrast when summed with these `factors`."""

    cells: Integers
    factors: Floats


class Graph:
    """The cells that are `present` in a window of these `widths`, numbered in their order."""

    def __init__(self, widths: tuple[int, ...], present: Array) -> None:
        self._numbers = np.where(present, present.cumsum() - 1, -1).reshape(widths)
        self.count, self.centre = int(present.sum()), int(self._numbers.flat[present.size // 2])
        places = np.argwhere(self._numbers >= 0)
        self._distances = np.linalg.norm(places[:, None] - places, axis=-1)
        nearest = self._distances.min(where=self._distances > 0, initial=np.inf)
        #: The pairs of adjacent cells, or else of the nearest there are, one to a row.
        self.links: Integers = np.argwhere(np.triu(self._distances == nearest)).copy()

    @functools.cached_property
    def imputation_kernel(self) -> Floats:
        """How much each cell counts in the mean that another's gap is imputed by."""
        return np.asarray(np.exp(-((self._distances / _IMPUTATION_WIDTH) ** 2) / 2) + 1e-6)

    @functools.cached_property
    def bilateral_kernel(self) -> Floats:
        """How much each cell counts at most in another's bilateral filter."""
        bell = np.exp(-((self._distances / _EDGE_WIDTH) ** 2) / 2)
        return np.asarray(bell * (self._distances < _EDGE_REACH))

    @functools.cached_property
    def eigenvectors_alike(self) -> Floats:
        """The `eigenvectors` of cells that are all alike. In a whole window they are cosines."""
        return self.eigenvectors(np.ones(len(self.links)), np.ones(self.count))

    @functools.cached_property
    def rings_alike(self) -> Integers:
        """The ring of each of those. Those that a rotation of the grid would swap share one."""
        matrix = laplacian(self.links, np.ones(len(self.links)), np.ones(self.count))
        frequencies = eigen_decomposition(matrix)[0]
        firsts = np.searchsorted(frequencies, frequencies - 1e-9)
        return np.array([ring_of(k) for k in firsts.tolist()])

    @functools.cached_property
    def middling_eigenvectors(self) -> Floats:
        """Those of them that are finer than a slope, and smoother than a contrast."""
        low, high = ring_of(max(self.count // 8, 1)), ring_of(max(self.count * 2 // 5 - 1, 0))
        return self.eigenvectors_alike[(low <= self.rings_alike) & (self.rings_alike <= high)]

    def eigenvectors(self, strengths: Floats, precisions: Floats) -> Floats:
        """Return the eigenvectors for cells of these `precisions`, on links of these `strengths`.

        They are orthonormal rows, with the smoothest first. They may jump across a weak link.
        """
        return eigen_decomposition(laplacian(self.links, strengths, precisions))[1]

    @functools.cached_property
    def stencils(self) -> list[Stencils]:
        """The kinds of contrast that fit, from that which leaves the least signal.

        Second differences along every axis come first, then first ones, then those of any two
        adjacent cells. Last comes the centre alone.
        """
        extents = [np.ptp(along) for along in np.nonzero(self._numbers >= 0)]
        kinds = [self._differences(np.minimum(extents, order)) for order in (2, 1)]
        kinds.append(Stencils(self.links, np.array([1.0, -1.0])))
        kinds.append(Stencils(np.array([[self.centre]]), np.ones(1)))
        return [kind for kind in kinds if kind.cells.size]

    @functools.cached_property
    def spaced_stencils(self) -> list[Stencils]:
        """Every other second difference of a whole window, which say as much as all of them."""
        orders = np.minimum(np.array(self._numbers.shape) - 1, 2)
        return [self._differences(orders, 2)] if self._numbers.min() >= 0 and orders.any() else []

    def _differences(self, orders: Integers, step: int = 1) -> Stencils:
        boxes = np.lib.stride_tricks.sliding_window_view(self._numbers, tuple(orders + 1))
        boxes = boxes[(slice(None, None, step),) * orders.size]
        cells = boxes.reshape(-1, math.prod(orders + 1))
        factors = functools.reduce(np.kron, (np.atleast_1d(np.poly([1] * k)) for k in orders))
        return Stencils(cells[(cells >= 0).all(axis=1)], np.asarray(factors, float))


@functools.lru_cache(maxsize=64)
def _cached(widths: tuple[int, ...], present: bytes) -> Graph:
    return Graph(widths, np.frombuffer(present, bool))


def graph_of(widths: tuple[int, ...], present: Array) -> Graph:
    """Return a `Graph`, which most windows of a grid share."""
    small = present.size <= 128  # or the cache would hold hundreds of megabytes
    return _cached(widths, present.tobytes()) if small else Graph(widths, present)


@kernel
def laplacian(links: Integers, strengths: Floats, precisions: Floats) -> Floats:
    """Return the Laplacian of the cells' graph, scaled by their `precisions` and symmetric."""
    count = precisions.size
    joins, matrix = np.zeros((count, count)), np.zeros((count, count))
    for k in range(len(links)):
        joins[links[k, 1], links[k, 0]] = strengths[k]
    for i in range(count):
        for j in range(i):
            join = (joins[i, j] + _WEAKEST_LINK) * 2 / (1 / precisions[i] + 1 / precisions[j])
            matrix[i, j] = matrix[j, i] = -join / np.sqrt(precisions[i] * precisions[j])
            matrix[i, i] += join / precisions[i]
            matrix[j, j] += join / precisions[j]
    return matrix


@part
def ring_of(vector: int) -> int:
    """Return the ring that an eigenvector belongs to, by its number."""
    return int((np.sqrt(8 * vector + 1) - 1) / 2)
