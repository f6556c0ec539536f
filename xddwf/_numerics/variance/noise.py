"""What a batch's ratios show of their noise: its tails, its correlation and its residuals."""

import dataclasses
import functools

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, summed
from xddwf._numerics.core.local_mean import local_means
from xddwf._numerics.core.rows import row_minima
from xddwf._numerics.core.vectors import extremes, total
from xddwf._numerics.sampling.ratios import Design, Ratios
from xddwf._numerics.tails.winsorising import NEIGHBORHOOD, Tails, find_tails
from xddwf._numerics.variance.binning import bin_residuals
from xddwf._numerics.variance.correlation import lag_one_correlations, residual_shares, white_shares
from xddwf._numerics.variance.known import NoiseModel, allows_heavy_tails
from xddwf._numerics.variance.residuals import Residuals, residuals_of
from xddwf._numerics.variance.table import Tabulated


@dataclasses.dataclass(frozen=True)
class Noise:
    """The `tails` of a batch, the lag-one `correlations` of its noise, and the `residuals` for h.

    The squared residuals of the winsorised ratios are these over the column of `tail_factors`.
    """

    tails: Tails
    correlations: Floats
    residuals: Residuals
    tail_factors: Floats

    @functools.cached_property
    def binned(self) -> Floats:
        """The sums of the residuals, on the knots of their own ranges."""
        return bin_residuals(self.residuals, self.residuals.ranges)


def measure_noise(
    ratios: Ratios,
    model: NoiseModel,
    cyclic: Floats | float = 0.0,
    earlier: Tabulated | None = None,
) -> Noise:
    """Return the noise of the `ratios`, each `cyclic` to some degree, under any `earlier` h."""
    tails = find_tails(ratios, may_be_heavy=allows_heavy_tails(ratios.points, model, earlier))
    series = tails.winsorised, ratios.exposures
    if (correlations := model.correlations) is None:
        correlations = lag_one_correlations(*series, ratios.lengths * model.correlated)

    residuals = residuals_of(tails.despiked, ratios, ratios.lengths, model.span)
    tail_factors = np.ones(ratios.floors.shape)
    # Series that share a fit must be treated alike, even near the line between skewed and heavy.
    if (tailed := tails.skewed if model.pooled else tails.heavy).any():
        lengths = ratios.lengths * tailed
        own = residuals_of(tails.winsorised, ratios, lengths, model.span)
        means = local_means(*series, lengths, NEIGHBORHOOD, 0.0)
        least = row_minima(tails.despiked, lengths).ravel()
        tail_factors = _steady_rows(own, means, ratios.design, least, model.span, residuals)

    # Correlated noise partly cancels in a residual. And what a cycle leaves is weather, which is
    # rough enough to pass for noise.
    squares = residuals.squares
    with np.errstate(all="ignore"):  # past a row's end
        if correlations.any():
            squares *= 1 / residual_shares(correlations, model.span)[:, None]
        if np.any(cyclic) and not model.correlated:
            squares *= (white_shares(*series, ratios.lengths * (cyclic > 0)) ** cyclic)[:, None]
    return Noise(tails, correlations, residuals, tail_factors)


@kernel
def _steady_rows(
    winsorised: Residuals, means: Floats, design: Design, least: Floats, span: int, out: Residuals
) -> Floats:
    """Steady the despiked residuals in the rows that have `winsorised` ones; return their factors.

    The mean of three points follows a huge value, and so hides its size. So wide local `means` give
    the mean level. The winsorised ratios give the shape of h, and the despiked ones its height.
    """
    (_, baseline, _, floors), tail_factors = design, np.ones((len(means), 1))
    for i in range(len(means)):
        size, found, left = winsorised.lengths[i], 0.0, 0.0
        if not size:
            continue
        # A square counts against the size of the values around it, or the highest would decide.
        offset = total(means[i, : size + 2 * span]) / (size + 2 * span) - 2 * least[i]
        for t in lanes(size):
            b, mean = baseline[i, t + span], means[i, t + span]
            around = b * (mean + offset) + 1e-100
            out.mean_levels[i, t], weight = floors[i] + b * mean, 1 / (around * around)
            found += weight * out.squares[i, t]
            left += weight * winsorised.squares[i, t]
        tail_factors[i, 0] = factor = (summed(found) + 1e-300) / (summed(left) + 1e-300)
        for t in lanes(size):
            out.squares[i, t] = winsorised.squares[i, t] * factor

        # Fine details are judged at the means of a few points, which range further than wide ones.
        low, high = extremes(out.mean_levels[i, :size])
        out.ranges[i, 0] = min(low, winsorised.ranges[i, 0])
        out.ranges[i, 1] = max(high, winsorised.ranges[i, 1])
        out.leverages[i] = 1 / NEIGHBORHOOD
    return tail_factors
