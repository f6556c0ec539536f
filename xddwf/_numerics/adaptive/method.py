"""The adaptive method, step by step."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.adaptive.expectiles import closed_rows, pseudo_rows
from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lanes import lanes, summed
from xddwf._numerics.core.vectors import extremes
from xddwf._numerics.cycles.learning import Cycles, learn_cycles
from xddwf._numerics.outliers.flags import screened_points
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.shrinkage.smoothers import Basis, shrink
from xddwf._numerics.tails.winsorising import Tails
from xddwf._numerics.variance.estimating import variance_tables
from xddwf._numerics.variance.known import NoiseModel, VarianceFunction, known_law
from xddwf._numerics.variance.noise import Noise, measure_noise
from xddwf._numerics.variance.table import Tabulated, VarianceTables


class Method(NamedTuple):
    """What each step is told."""

    screening: Screening = Screening()
    noise: NoiseModel = NoiseModel()
    basis: Basis = Basis()


class Fit(NamedTuple):
    """The `means` of a batch at its points, and what they rest on.

    They leave out the heights of any `lone` values, which are zero at the other points. Their
    variances are the noise that was let through, which winsorising may raise by the `inflations`.
    A known `law` gives h far above the `tables`, where lone values lie.
    """

    ratios: Ratios
    cycles: Cycles
    tables: VarianceTables
    means: Estimate
    lone: Floats | None = None
    inflations: Floats | None = None
    law: VarianceFunction | None = None


def smooth_adaptively(batch: Block, method: Method, earlier: Tabulated | None = None) -> Fit:
    """Smooth each series of a `batch`, under an `earlier` h if one is given."""
    points = screened_points(batch, method.screening)
    fit = _fit(points, learn_cycles(points), method, earlier)
    return fit if method.screening.expectile == 0.5 else _toward_expectile(fit, method)


def _toward_expectile(fit: Fit, method: Method) -> Fit:
    """Return the fit of the expectile, in two steps from the `fit` of the mean."""
    points, lone = fit.ratios.points, fit.lone
    lengths, expectile = points.counts * (fit.ratios.lengths > 0), method.screening.expectile
    values = points.values if lone is None else points.values - lone
    for is_last in (False, True):
        ratios = fit.ratios
        curve = closed_rows(ratios.of(fit.means.values), ratios.lengths, np.sign(expectile - 0.5))
        start = ratios.to_means(Estimate(curve, np.zeros(curve.shape))).values
        h = fit.tables.at(start, lengths)
        stepped = pseudo_rows(values, points.weights, lengths, start, h, expectile)
        pseudo = points.with_values(stepped)
        fit = _fit(pseudo, learn_cycles(pseudo) if is_last else fit.cycles, method, None)
    if lone is None or expectile < 0.5:  # a lower envelope sees through lone values
        return fit._replace(lone=None)
    return fit._replace(lone=(lone != 0) * (points.values - fit.means.values))


def _fit(points: Points, cycles: Cycles, method: Method, earlier: Tabulated | None) -> Fit:
    ratios = Ratios(points, cycles.factor)
    noise = measure_noise(ratios, method.noise, cycles.strengths, earlier)
    tables = variance_tables(ratios, noise, method.noise, earlier)
    curve = shrink(ratios, noise, tables, method.basis)
    means = means_of(curve, ratios, noise.tails.despiked)
    lone = _lone_heights(ratios, noise.tails)
    return Fit(ratios, cycles, tables, means, lone, noise.tails.inflations, known_law(method.noise))


def noise_alone(batch: Block, method: Method) -> tuple[Ratios, Noise]:
    """Take the same steps as far as the noise, for the passes that need h and no estimate."""
    points = screened_points(batch, method.screening)
    cycles = learn_cycles(points)
    ratios = Ratios(points, cycles.factor)
    return ratios, measure_noise(ratios, method.noise, cycles.strengths)


def means_of(curve: Estimate, ratios: Ratios, data: Floats) -> Estimate:
    """Return the means under a `curve`, scaled to the weighted total of the ratios `data`."""
    _keep_totals(data, ratios.exposures, ratios.lengths, curve.values)
    return ratios.to_means(curve)


@kernel
def _keep_totals(data: Floats, exposures: Floats, lengths: Integers, curves: Floats) -> None:
    """Scale the heights of the `curves` above the least of the `data`."""
    for i in range(len(data)):
        least, wanted, found = extremes(data[i, : lengths[i]])[0] if lengths[i] else 0.0, 0.0, 0.0
        for t in lanes(lengths[i]):
            wanted += exposures[i, t] * (data[i, t] - least)
            found += exposures[i, t] * (curves[i, t] - least)
        if summed(found) > 0:
            excess = (summed(wanted) - summed(found)) / summed(found)
            for t in lanes(lengths[i]):
                curves[i, t] += excess * (curves[i, t] - least)


def _lone_heights(ratios: Ratios, tails: Tails) -> Floats | None:
    """Return how far each point lies above what stands in for it, if any is a lone value."""
    if tails.despiked is ratios.values or np.array_equal(tails.despiked, ratios.values):
        return None
    return ratios.unpack((ratios.values - tails.despiked) * ratios.baseline, 0.0)
