"""The estimate of the true variance function, which users receive.

It smooths the paper's squared residuals (section 4), but free of the biases that the
paper's thresholds rely on. A tally of the residuals per knot comes first, and as
tallies add up, series can share one fit. They have a row for each knot, and a last one
for the excess noise in weighted pilots.
"""

import numpy as np

from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.curve import KNOT_FRACTIONS, KNOTS, isotonic, locate
from xddwf._kernels.series import dot, product, total

# A squared residual counts for at most this many times the zigzag around it. Noise
# all but never gets there, and a clean step or bend has no zigzag at all.
_ZIGZAG_LIMIT = 40.0
# The kernel's half-width in knots, for 2,048 points.
_HALF_WIDTH = 6.0
# The quadratic start weighs as much as this many points at every knot.
_START_WEIGHT = 20.0
# The most that the fit is raised for the noise in the pilot. Squared normals need 1.67.
_LARGEST_CORRECTION = 2.5
# A pilot that weighs less than this share of a usual point does not widen the range of h.
_LIGHT = 0.1


@kernel
def pilot_residuals(x: Floats, span: int) -> tuple[Floats, Floats]:
    """Return the running mean of equation 10, and the squared residuals from it.

    Both leave out the `span` points at each end, whose windows are incomplete.
    """
    size, width = x.size - 2 * span, 2 * span + 1
    pilot, squares = np.empty(size), np.empty(size)
    centre = x[span:]
    for lag in range(span, 0, -1):
        earlier, later = x[span - lag :], x[span + lag :]
        for t in range(size):
            residual = ((earlier[t] - centre[t]) + (later[t] - centre[t])) * (1 / width)
            residual += squares[t] if lag < span else 0.0
            pilot[t], squares[t] = centre[t] + residual, residual if lag > 1 else residual**2
    return pilot, squares


@kernel
def uneven_residuals(
    x: Floats, weights: Floats, baseline: Floats, steps: Integers, span: int
) -> tuple[Floats, Floats, float]:
    """Return what `pilot_residuals` does, for the ratios `x` of data to their `baseline`.

    Each point is compared with a line through its neighbours, and the square is scaled to
    a weight of one. It is booked at the mean baseline of the noise in it, which is exact for
    any h = bu + cu^2. The last result is how much noisier the pilots are than plain ones.
    """
    size, width = x.size - 2 * span, 2 * span + 1
    pilot, squares, scales, excess = np.empty(size), np.empty(size), np.empty(size), 0.0
    pulls = np.empty(width)
    enough, low, high = _LIGHT * total(weights[: x.size]) / x.size, np.inf, -np.inf
    for t in range(size):
        centre, all_pulls = t + span, 0.0
        for side in (-1, 1):
            distance = distances = 0
            for lag in range(1, span + 1):
                distance += steps[centre + side * lag + (side < 0)]
                distances += distance
            for lag in range(1, span + 1):
                pulls[span + side * lag] = baseline[centre + side * lag] / distances
                all_pulls += pulls[span + side * lag]
        pulls[span] = -all_pulls
        residual = spread = plain_spread = amount = mass = 0.0
        for k in range(width):
            share, exposure = pulls[k] / all_pulls, weights[t + k] * baseline[t + k]
            residual += share * (x[t + k] - x[centre])
            spread, plain_spread = (
                spread + share**2 / exposure,
                plain_spread + share**2 / weights[t + k],
            )
            amount, mass = amount + exposure * (x[t + k] - x[centre]), mass + exposure
        level = plain_spread / spread
        pilot[t], squares[t] = (
            level * (x[centre] + amount / mass),
            (residual * 2 * span / width) ** 2,
        )
        scales[t] = level / spread * width / (2 * span)
        excess += width * level / mass - 1.0
        if mass >= enough * level:
            low, high = min(low, pilot[t]), max(high, pilot[t])
    for t in range(size if low <= high else 0):
        pilot[t] = min(max(pilot[t], low), high)
    discount_steps(x, span, squares)
    return pilot, product(squares, scales), excess


@kernel
def discount_steps(x: Floats, span: int, squares: Floats) -> None:
    """Cap each squared residual by the zigzag of the five points around it.

    A point's zigzag is its squared distance from the median of three.
    """
    zigzag = np.zeros(x.size + 4)
    inner, centre, later = zigzag[3:], x[1:], x[2:]
    for t in range(x.size - 2):
        rise, fall = centre[t] - x[t], centre[t] - later[t]
        turn = rise if abs(rise) < abs(fall) else fall
        flat = rise == 0.0 or fall == 0.0
        inner[t] = turn * turn if (rise > 0.0) == (fall > 0.0) and not flat else 0.0
    a, b, c = zigzag[span:], zigzag[span + 1 :], zigzag[span + 2 :]
    d, e = zigzag[span + 3 :], zigzag[span + 4 :]
    for t in range(squares.size):
        limit = _ZIGZAG_LIMIT * (a[t] + b[t] + c[t] + d[t] + e[t])
        squares[t] = squares[t] if squares[t] < limit else limit


@kernel
def noise_share(x: Floats) -> float:
    """Return how much of the residuals is noise, and not the bend of a smooth curve.

    Fourth differences of noise show the same variance as second differences, and over
    0.8 of it if the noise is correlated. Those of a smooth curve show next to none.
    """
    b, c, d, e = x[1:], x[2:], x[3:], x[4:]
    second, fourth = np.empty(x.size - 4), np.empty(x.size - 4)
    for t in range(x.size - 4):
        near, far = (b[t] - c[t]) + (d[t] - c[t]), (x[t] - c[t]) + (e[t] - c[t])
        second[t], fourth[t] = near, far - 4 * near
    rough, smooth = dot(fourth, fourth) / 70, 0.6 * dot(second, second) / 6
    return rough / smooth if rough < smooth else 1.0


@kernel
def tally(
    pilot: Floats, squares: Floats, factor: float, low: float, high: float, tallies: Floats
) -> None:
    """Share each point's count, and its square times `factor`, between the nearest knots."""
    knots, shares = locate(pilot, low, high)
    # For each interval: the points and squares in it, and the shares of its upper knot.
    sums = np.zeros((KNOTS, 4))
    for t in range(pilot.size):
        knot, share, square = knots[t], shares[t], squares[t]
        sums[knot, 0] += 1.0
        sums[knot, 1] += square
        sums[knot, 2] += share
        sums[knot, 3] += share * square
    for k in range(KNOTS - 1):
        tallies[k, 0] += max(sums[k, 0] - sums[k, 2], 0.0)
        tallies[k, 1] += factor * max(sums[k, 1] - sums[k, 3], 0.0)
        tallies[k + 1, 0] += sums[k, 2]
        tallies[k + 1, 1] += factor * sums[k, 3]


@kernel
def _quadratic_start(counts: Floats, sums: Floats, start: Floats) -> float:
    """Fit a + bv + cv^2, all nonnegative, to the tallies; return c.

    The scatter of a squared residual is proportional to its mean, so the least squares
    are reweighted by the fit.
    """
    typical = total(sums) / total(counts)
    per_typical = 1.0 / typical
    for k in range(KNOTS):
        start[k] = 1.0
    a = b = c = 0.0
    for _ in range(4):
        w0 = w1 = w2 = w3 = w4 = y0 = y1 = y2 = 0.0
        for k in range(KNOTS):
            v, weight = KNOT_FRACTIONS[k], 1.0 / (start[k] + 0.02) ** 2
            w, y = weight * counts[k], weight * sums[k] * per_typical
            w0, w1, w2 = w0 + w, w1 + w * v, w2 + w * v**2
            w3, w4 = w3 + w * v**3, w4 + w * v**4
            y0, y1, y2 = y0 + y, y1 + y * v, y2 + y * v**2
        per_w0, per_w2, per_w4 = 1.0 / w0, 1.0 / (w2 + 1e-300), 1.0 / (w4 + 1e-300)
        for _ in range(30):  # coordinate descent
            a = max((y0 - b * w1 - c * w2) * per_w0, 0.0)
            b = max((y1 - a * w1 - c * w3) * per_w2, 0.0)
            c = max((y2 - a * w2 - b * w3) * per_w4, 0.0)
        for k in range(KNOTS):
            start[k] = a + (b + c * KNOT_FRACTIONS[k]) * KNOT_FRACTIONS[k]
    # The fit may reach zero at the lowest level, but the lowest few points know better.
    few = their_sum = 0.0
    for k in range(KNOTS):
        if few < 4.0:
            few, their_sum = few + counts[k], their_sum + sums[k]
    least = 0.25 * their_sum / few
    for k in range(KNOTS):
        start[k] = max(typical * max(start[k], 1e-12), least)
    return c * typical


@kernel
def _kernel_places(points: float, extent: float, bandwidth: float) -> Floats:
    """Return where the knots lie, in half-widths of the smoothing kernel."""
    places = np.empty(KNOTS)
    half_width = _HALF_WIDTH * (2048 / points) ** 0.2
    for k in range(KNOTS):
        if bandwidth:
            places[k] = 2 * KNOT_FRACTIONS[k] * extent / bandwidth
        else:
            places[k] = k / half_width
    return places


@kernel
def _pilot_correction(span: int, curvature: float) -> float:
    """Return h over the expected squared residual, whose quadratic term is `curvature`.

    If h = a + bu + cu^2, a squared residual from the mean m of w points has the
    expectation h(m) (w - 1) / (w + c). This solves that for h.
    """
    others = 2 * span
    return (others + 1) / max(others - curvature, others / _LARGEST_CORRECTION)


@kernel
def fit_variance(
    tallies: Floats, extent: float, span: int, bandwidth: float, table: Floats
) -> None:
    """Fill `table` by Nadaraya-Watson smoothing of the ratio to a quadratic start.

    `extent` is the distance from the first knot to the last. A `bandwidth` of zero
    asks for the automatic one.
    """
    counts, sums = np.empty(KNOTS), np.empty(KNOTS)
    for k in range(KNOTS):
        counts[k], sums[k], table[k] = tallies[k, 0], tallies[k, 1], 0.0
    if not total(sums) > 0.0:
        return
    start, points = np.empty(KNOTS), total(counts)
    curvature = _quadratic_start(counts, sums, start)
    curvature = curvature / extent**2 if extent > 0.0 else 0.0
    curvature *= points / (points + _START_WEIGHT)  # a few points can fake any bend
    noisiness = 1.0 + tallies[KNOTS, 0] / points

    places = _kernel_places(points, extent, bandwidth)
    first = stop = 0
    for k in range(KNOTS):
        while places[first] < places[k] - 1.0:
            first += 1
        while stop < KNOTS and places[stop] <= places[k] + 1.0:
            stop += 1
        observed = expected = _START_WEIGHT * start[k]
        for i in range(np.uint64(first), np.uint64(stop)):
            weight = max(1.0 - (places[i] - places[k]) ** 2, 0.0)
            observed += weight * sums[i]
            expected += weight * counts[i] * start[i]
        ratio = observed / expected
        bend = curvature * min(ratio, 1.0) * noisiness
        table[k] = start[k] * ratio * _pilot_correction(span, bend)
    isotonic(table, counts)
