"""What a series' partners and predictors say of its gaps, and how far that counts.

The vector autoregression predicts the gaps, but its memory is short and its variance is the same
throughout. So the series' departures from what the other columns explain get a distribution as one
series does, which takes the place of the autoregression's own for them.
"""

import dataclasses

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.rows import row_means
from xddwf._numerics.gaps.distribution import Distribution, Helped
from xddwf._numerics.gaps.known import Known
from xddwf._numerics.gaps.normal import Errors, conditional_normal
from xddwf._numerics.gaps.root import Root, root_for
from xddwf._numerics.network.columns import harmonics, shown_readings, winsorised
from xddwf._numerics.network.forecast import Forecast, forecast_of
from xddwf._numerics.network.others import IN_COMMON, MOST_OTHERS, other_columns
from xddwf._numerics.network.partners import partners_of
from xddwf._numerics.network.steps import Steps
from xddwf._numerics.network.vector_autoregression import ORDER
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.readings import Readings, Screening

# If the others leave the share r of the variance, the series' own distribution keeps r^_POWER.
_POWER = 16
# Its own deviation is read from its quantiles at this score, which even rain exceeds.
_WIDE = 2.5
# A network counts half if its variance is so many times that of the series' own distribution: in
# all its gaps, or at one target.
_TOLERATED, _AT_ONE = 4.0, 16.0


def with_network(own: Distribution, panel: Array | None) -> Distribution:
    """Return the distribution given the predictors too, and whatever a `panel` shows."""
    known, timetable = own.known, own.known.timetable
    network = _Network(known, panel)
    forecast = Forecast(*np.zeros((len(Forecast._fields), timetable.rows.size)))
    root, optimism = Root(*np.ones((3, timetable.rows.size))), np.ones(timetable.rows.size)
    for row in np.unique(timetable.rows).tolist():
        if found := network.predict(row):
            for whole, values in zip((*forecast, *root, optimism), found, strict=True):
                whole[timetable.part(row)] = values
    left = np.minimum((optimism * forecast.variances + 1e-100) / (forecast.alone + 1e-100), 1.0)
    if not (shares := (1 - left**_POWER) * (known.course.in_gaps.sizes > 0)).any():
        return own

    apart, errors = _carried(known, known.fit.ratios.points.pack(network.departures, np.nan))

    # Gaps in the other columns add to the variance of the departures.
    variances = apart.variances + np.maximum(forecast.variances - forecast.of_anchors, 0.0)
    better = forecast.explained + forecast.sizes * apart.values
    means = forecast.means + better - forecast.from_anchors
    roots = Estimate(means, optimism * forecast.sizes**2 * variances)
    shares *= _suitability(own, root, roots.variances)

    # The more of an error is due to those gaps, the more it is like the series' own.
    weights = shares * (apart.variances / (variances + 1e-300)) ** 2
    terms = own.terms_with(errors, weights)
    return dataclasses.replace(own, terms=terms, helped=Helped(shares, roots, root))


def _suitability(own: Distribution, root: Root, variances: Floats) -> Floats:
    """Return one at each target, or less where the series is much surer on its `own`.

    An autoregression of the levels does not suit a meter, nor rain in a dry spell.
    """
    rows, (low, high) = own.known.timetable.rows, root.of(own.quantiles(np.array([-_WIDE, _WIDE])))
    alone = ((high - low) / (2 * _WIDE)) ** 2 + 1e-100
    excess = np.minimum(np.bincount(rows, variances) / (np.bincount(rows, alone) + 1e-100), 1e9)
    of_series = 1 / (1 + (excess / _TOLERATED) ** 4)
    return np.asarray(of_series[rows] * alone / (alone + variances / _AT_ONE))


def _carried(known: Known, departures: Floats) -> tuple[Estimate, Errors]:
    """Return some `departures` at the points in the gaps, and their errors over their deviation."""
    counted = known.course.weights * ~np.isnan(departures)
    squares = np.nan_to_num(departures) ** 2
    units = np.sqrt(row_means(squares, known.timetable.counts, counted)) + 1e-100
    (means, variances), errors = conditional_normal(known, departures / units)
    units = units[known.timetable.rows, 0]
    return Estimate(units * means, units**2 * variances), errors


class _Network:
    """The series that are `known`. `departures` gains those of each that is predicted."""

    def __init__(self, known: Known, panel: Array | None) -> None:
        self._known, self._panel, self._points = known, panel, known.fit.ratios.points
        self._steps = steps = Steps(points := self._points)
        self._harmonics = harmonics(steps.times, steps.step, points.batch.clock.periods)
        self._readings = shown_readings(points)
        if known.fit.lone is not None:  # but above a pile, a shower is lone by nature
            is_lone = points.unpack(known.fit.lone, 0.0) != 0
            self._readings[is_lone & np.isinf(known.piles.low)] = np.nan
        self._anchors = (points.unpack(known.course.weights, 0.0) > 0) & ~np.isnan(self._readings)
        self._outside = [
            (np.where(Readings(Block(values), Screening()).trusted, values, np.nan), times)
            for values, times in points.batch.predictors
        ]
        self.departures = np.full(self._readings.shape, np.nan)

    def predict(self, row: int) -> tuple[Floats, ...] | None:
        """Return the forecast at a row's targets, its root, and the optimism of its variances."""
        anchors = self._readings[row, self._anchors[row]]
        if anchors.size < IN_COMMON or not np.ptp(anchors):
            return None
        known, steps, part = self._known, self._steps, self._known.timetable.part(row)
        root, targets = root_for(self._readings[row]), known.timetable.times[part]
        series = steps.from_stamps(root.of(self._readings[row]))
        usual = known.in_time_order(row, known.course.at_points.values, known.course.in_gaps.values)
        cycles = self._harmonics.with_shape(root.of(np.interp(steps.times, *usual)))
        course = cycles.fitted(series[None])[0]
        partners = self._partners(row, targets, (series - course)[steps.of_stamps])
        others = other_columns(series, self._predictors(row), partners, cycles, steps)
        if not len(others):
            return None

        # Away from the readings and the targets, the usual course is only a straight line.
        is_away = ~(steps.from_stamps(self._points.readings.seen[row]) > 0)
        is_away[steps.times.searchsorted(targets - steps.step / 2)] = False
        others[:, is_away] = np.nan
        found = forecast_of(series, course, others, steps.from_stamps(self._anchors[row]) > 0)
        self.departures[row] = ((series - found.explained) / found.sizes)[steps.of_stamps]
        at_targets = Forecast._make(np.interp(targets, steps.times, array) for array in found)

        # Akaike's final prediction error. Errors that last leave fewer readings independent.
        growth = at_targets.alone / found.alone[found.alone > 0].min()
        lasting = np.minimum(known.depths[part], growth)
        in_common = np.count_nonzero(~np.isnan(others + series), axis=1)
        return *at_targets, *root, 1 + 2 * (2 * ORDER + lasting) * (1 / in_common).sum()

    def _predictors(self, row: int) -> list[Floats]:
        return [
            winsorised(column)
            for values, times in self._outside
            for column in self._steps.from_predictor(times, values[row])
        ]

    def _partners(self, row: int, targets: Floats, anomalies: Floats) -> Floats:
        if self._panel is None:
            return np.empty((0, self._steps.times.size))
        stamps = self._points.stamps
        around = np.append(stamps.searchsorted(targets, "right") - 1, stamps.searchsorted(targets))
        is_near = np.bincount(around.clip(0, stamps.size - 1), minlength=stamps.size) > 0
        gaps = np.flatnonzero(is_near & ~self._points.readings.seen[row])
        return self._steps.from_stamps(partners_of(anomalies, self._panel, gaps, MOST_OTHERS))
