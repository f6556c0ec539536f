"""Telling whether files share a grid, up to rounding and the order of its cells."""

import numpy as np
import xarray as xr

from xddwf._labelled.metadata.coordinates import as_text
from xddwf._labelled.time.axis import ROUNDING
from xddwf._numerics.core.arrays import Array

#: How far single precision may move a label, as a share of its size.
SINGLE_PRECISION = 2e-6


def labels(variable: xr.Variable) -> Array:
    """Return the values, with text of any type and padding made alike."""
    values = np.asarray(variable.values)
    values = values.astype(object) if values.dtype.kind == "T" else values
    is_text = values.dtype.kind in "USO"
    return np.asarray(np.strings.strip(as_text(values))) if is_text else values


def is_same(ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Say whether two coordinates are equal but for rounding."""
    if dict(ours.sizes) != dict(theirs.sizes):
        return False
    return ours is theirs or _are_close(labels(ours), labels(theirs.transpose(*ours.dims)))


def reordered_like(axis: xr.Variable, dataset: xr.Dataset) -> xr.Dataset | None:
    """Return `dataset` on `axis`, if its own has the same labels in some order."""
    (dim,) = axis.dims
    ours, theirs = labels(axis), labels(dataset.variables[dim])
    if ours.size != theirs.size:
        return None
    if not _are_close(ours, theirs):
        order = theirs.argsort()[ours.argsort().argsort()]
        if not _are_close(ours, theirs[order]):
            return None
        is_flipped = (np.diff(order) == -1).all()
        dataset = dataset.isel({dim: slice(None, None, -1) if is_flipped else order})
    return dataset.assign_coords({dim: axis})


def _are_close(ours: Array, theirs: Array) -> bool:
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if "f" not in kinds or not kinds <= set("iuf"):
        alike = len(kinds) == 1 or kinds <= set("biu")
        return alike and np.array_equal(ours, theirs, equal_nan=kinds <= set("mM"))
    ours, theirs = ours.astype(float), theirs.astype(float)
    return np.array_equal(ours, theirs, equal_nan=True) or bool(
        np.isclose(ours, theirs, rtol=0, atol=_tolerance(ours), equal_nan=True).all()
    )


def _tolerance(values: Array) -> float:
    """Return how far rounding may have moved these labels."""
    known = np.unique(values[np.isfinite(values)])
    precision = SINGLE_PRECISION * float(np.abs(known).max(initial=0))
    if known.size < 2:
        return precision
    step = float(np.diff(known).min())
    if values.ndim > 1:  # a curvilinear grid has many labels close together, in cells far apart
        steps = [np.abs(np.diff(values, axis=axis)) for axis in range(values.ndim)]
        step = max(float(np.median(s[s > 0])) for s in steps if (s > 0).any())
    return max(ROUNDING * step, min(precision, step / 4))
