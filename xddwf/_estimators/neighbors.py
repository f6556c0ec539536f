"""Letting the cells of a window help each other."""

import numpy as np

from xddwf._estimators.adaptive import smooth_adaptively
from xddwf._estimators.batch import Array, Batch, as_floats, as_rows, batches
from xddwf._estimators.variance import Curves, Tabulated, variance_curves
from xddwf._kernels.borrowing import average_neighbours, borrow
from xddwf._kernels.compiler import Floats
from xddwf._kernels.correlation import detail_variances
from xddwf._options import Options


class Neighborhood:
    """A block with `halo` extra cells at both ends of each axis, each cell smoothed alone.

    `cells` lists the rows that lie inside the halo.
    """

    def __init__(
        self, values: Array, halo: tuple[int, ...], options: Options, earlier: Tabulated | None
    ) -> None:
        self._options = options
        self._data = as_floats(as_rows(values))
        self._estimates, self._errors = np.empty((2, *self._data.shape))
        for part, batch in batches(self._data, options):
            curves = variance_curves(batch, options, earlier and earlier.take(part))
            self._errors[part] = smooth_adaptively(batch, curves, options)
            batch.unpack(batch.packed, self._estimates[part])

        rows: Array = np.arange(len(self._data)).reshape(values.shape[:-1])
        self.cells = rows[tuple(slice(depth, -depth or None) for depth in halo)].ravel()
        offsets = rows[tuple(slice(2 * depth + 1) for depth in halo)].ravel() - self.cells[0]
        self._offsets = offsets[offsets != 0]

    def smooth(self, cells: Array, batch: Batch, curves: Curves) -> Floats:
        """Replace the series of `cells`, held in `batch`, by their joint estimates.

        Returns the error variances.
        """
        estimates, errors = batch.pack(self._estimates[cells]), self._errors[cells]
        guides, guide_errors = self._smoothed_guides(cells)
        for row, x in batch.series():
            # A guide is valid wherever its cell is, or else nowhere.
            own, own_errors = estimates[row, : x.size], errors[row, : x.size]
            if guides.lengths[row]:
                guide = guides.packed[row, : x.size], guide_errors[row, : x.size]
                scales = detail_variances(batch.correlations[row], x.size)
                borrow(x, *guide, own, own_errors, curves.row(row), scales, self._options.periodic)
            x[:] = own
        return np.asarray(errors)

    def _smoothed_guides(self, cells: Array) -> tuple[Batch, Floats]:
        averages = np.empty((len(cells), self._data.shape[1]))
        for cell, average in zip(cells, averages, strict=True):
            own = self._estimates[cell]
            average_neighbours(own, self._data, self._estimates, cell + self._offsets, average)
        given = self._options
        options = Options(
            wavelet=given.wavelet, boundary=given.boundary, correlated=given.correlated
        )
        guides = Batch(averages, options)
        return guides, smooth_adaptively(guides, variance_curves(guides, options, None), options)
