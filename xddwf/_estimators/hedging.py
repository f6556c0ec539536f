"""Blending the estimate under a series' cycles with one that does without them."""

import numpy as np

from xddwf._estimators.batch import row_dots
from xddwf._estimators.model import Fit, Model
from xddwf._estimators.variance import Curves
from xddwf._kernels.compiler import Floats

# Once the estimate under a cycle lets this share of the noise through, the curve is rough.
_ROUGH = 0.08
# The share that a cycle then keeps. A third of a step gains over half of what the whole
# would, and risks a ninth of the harm.
_CAUTIOUS_SHARE = 1 / 3


def hedged(
    model: Model, fit: Fit, curves: Curves, rival: Fit, plain_curves: Curves, *, known: bool
) -> Fit:
    """Blend the `fit` of each series that has cycles with a `rival` that does without them."""
    assert model.cycles is not None
    (means, errors, _), (other, other_errors, _) = fit, rival
    cyclic, counts = model.full.cyclic[:, None], model.points.counts * model.full.cyclic

    # Both are judged under the better h, which is the one after the cycles.
    variances, scale = curves.at(means, counts), plain_curves.at(other, counts)
    np.divide(curves.at(other, counts), scale, out=scale, where=scale > 0)
    rival = rival._replace(errors=other_errors * scale)
    shares = _cycle_shares(model, fit, rival, variances, known=known)
    shares[model.cycles.shapes == 0] = 1.0  # nights stay dark

    errors = errors + model.cycles.freedom[:, None] * variances / model.points.weights
    return Fit(
        np.where(cyclic, other + shares * (means - other), means),
        np.where(cyclic, other_errors + shares * (errors - other_errors), fit.errors),
        means,
    )


def _cycle_shares(model: Model, fit: Fit, rival: Fit, variances: Floats, *, known: bool) -> Floats:
    """Return each point's share of the `fit` with cycles, beside its `rival`, by Mallows' Cp.

    Cp believes h. But where the curve is rough, an h that is not `known` holds some of the
    signal, and a cycle lets the wavelets remove that. So there the share falls back, unless
    the two differ by more than all the noise. Next to a gap it falls half as far, since the
    rival sees one side only.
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
