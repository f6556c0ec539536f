"""The adaptive estimate of a model: with its cycles, without them, and a blend of the two."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xddwf._estimators.batch import Array, row_dots
from xddwf._estimators.block import Block
from xddwf._estimators.decades import redo_low_stretches
from xddwf._estimators.model import Model
from xddwf._estimators.shrinkage import FITTED, shrink
from xddwf._estimators.variance import Curves, Tabulated, variance_curves
from xddwf._kernels.compiler import Floats
from xddwf._kernels.constants import Constants
from xddwf._options import Options

# Once the estimate under a cycle lets this share of the noise through, the curve is rough.
_ROUGH = 0.08
# The share that a cycle then keeps. A third of a step gains over half of what the whole
# would, and risks a ninth of the harm.
_CAUTIOUS_SHARE = 1 / 3


class Fit(NamedTuple):
    """The estimated `means` of the points, and the variances of their `errors`.

    `anchors` are the means under the cycles alone, from which gaps are bridged.
    """

    means: Floats
    errors: Floats
    anchors: Floats


def smooth_adaptively(
    model: Model,
    curves: Curves,
    options: Options,
    earlier: Tabulated | None,
    constants: Constants = FITTED,
) -> Fit:
    """Estimate under the model whose h is `curves`, mend the low end, and hedge any cycles."""

    def smooth_again(block: Block, rows: Array) -> tuple[Floats, Floats]:
        low, known = Model(block, replace(options, robust=False)), earlier and earlier.take(rows)
        low_curves = variance_curves(low.full, options, known)
        fit = smooth_adaptively(low, low_curves, options, known, constants)
        return low.points.unpack(fit.means), low.points.unpack(fit.errors)

    means, errors = shrink(model.full, curves, model.full.lengths, options, constants)
    means, errors = redo_low_stretches(model, means, errors, smooth_again)
    fit = Fit(means, errors, means)
    if model.cycles is None or options.correlated:  # without the cycles, they would be noise
        return fit
    plain_curves = variance_curves(model.plain, options, earlier)
    lengths = model.plain.lengths * model.full.cyclic
    other, other_errors = shrink(model.plain, plain_curves, lengths, options, constants)
    known = options.variance is not None
    return _hedged(model, fit, curves, Fit(other, other_errors, other), plain_curves, known=known)


def _hedged(
    model: Model, fit: Fit, curves: Curves, rival: Fit, plain_curves: Curves, *, known: bool
) -> Fit:
    """Blend the `fit` of each series that has cycles with a `rival` that does without them."""
    assert model.cycles is not None
    (means, errors, _), (other, other_errors, _) = fit, rival
    plain, cyclic = model.plain, model.full.cyclic[:, None]
    lengths, counts = plain.lengths * cyclic[:, 0], model.points.counts * cyclic[:, 0]

    # Both are judged under the better h, which is the one after the cycles.
    variances, scale = curves.at(means, counts), plain_curves.at(other, counts)
    np.divide(curves.at(other, counts), scale, out=scale, where=scale > 0)
    rival = rival._replace(errors=other_errors * scale)
    shares = _cycle_shares(model, fit, rival, variances, known=known)
    shares[model.cycles.shapes == 0] = 1.0  # nights stay dark

    errors = errors + model.cycles.freedom[:, None] * variances / model.points.weights
    blend = plain.of(other + shares * (means - other))
    errors = plain.errors_of(other_errors + shares * (errors - other_errors))
    plain.keep_total(blend, errors, lengths)
    blend, errors = plain.restore(blend, errors)
    return Fit(np.where(cyclic, blend, means), np.where(cyclic, errors, fit.errors), means)


def _cycle_shares(model: Model, fit: Fit, rival: Fit, variances: Floats, *, known: bool) -> Floats:
    """Return each point's share of the `fit` with cycles, beside its `rival`, by Mallows' Cp.

    Cp believes h. But where the curve is rough, an h that is not `known` holds
    some of the signal, and a cycle lets the wavelets remove that. So there the share falls
    back, unless the two differ by more than all the noise. Next to a gap it falls half as
    far, since the rival sees one side only.
    """
    assert model.cycles is not None
    points = model.points
    counts = points.counts * model.full.cyclic

    def total(values: Floats) -> Floats:
        return row_dots(values, points.weights, counts)

    noise, passed = total(variances / points.weights) + 1e-300, total(fit.errors)
    risk = total((points.packed - fit.means) ** 2) + 2 * (passed + model.cycles.freedom * noise)
    rival_risk = total((points.packed - rival.means) ** 2 + 2 * rival.errors)
    distance = total((fit.means - rival.means) ** 2) + 1e-300
    with np.errstate(over="ignore"):
        shares = np.clip(0.5 + (rival_risk - risk) / (2 * distance), 0, 1)
        roughness = 0.0 if known else 1 - 1 / (1 + (passed / noise / _ROUGH) ** 4)
        doubt = roughness * np.clip(2 - distance / noise, 0, 1)
    fall = (doubt * np.maximum(shares - _CAUTIOUS_SHARE, 0))[:, None]
    after_gap = points.spacing[1] > 1
    beside_gap = after_gap | np.roll(after_gap, -1, axis=1)
    return np.asarray(shares[:, None] - np.where(beside_gap, fall / 2, fall))
