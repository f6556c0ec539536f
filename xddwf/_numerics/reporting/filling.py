"""The readings with a prediction in each gap, its bounds, and draws of it."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.seeds import entropy_of
from xddwf._numerics.gaps.at_zeros import at_zeros
from xddwf._numerics.gaps.prediction import Helper, Prediction
from xddwf._numerics.gaps.targets import Targets
from xddwf._numerics.reporting.limits import GivenLimits, limits_of
from xddwf._numerics.reporting.values import bound_scores
from xddwf._numerics.sampling.points import Points, Status


class Wanted(NamedTuple):
    """What is asked for in a gap: bounds of an `interval`, and so many `draws`; within `limits`."""

    interval: float | None
    draws: int
    seed: int
    limits: GivenLimits


def report_filled(fit: Fit, helper: Helper | None, wanted: Wanted) -> dict[str, Array]:
    """Return the outputs of `fill` that have a value for each time, by their names."""
    targets = Targets(fit.ratios.points)
    readings, is_reading = targets.readings()
    in_gaps = targets.in_gaps & (fit.ratios.status != Status.TOO_SHORT)[:, None]
    outputs = {name: readings.copy() for name in ("filled", *bound_scores(wanted.interval))}
    if wanted.draws:
        outputs["draws"] = np.repeat(readings[:, None], wanted.draws, axis=1)

    if in_gaps.any():
        has_errors = bool(wanted.interval or wanted.draws)
        prediction = Prediction(fit, in_gaps, helper, of_readings=True, has_errors=has_errors)
        _predict(prediction, fit, wanted, outputs)
    return outputs | {"imputed": ~is_reading & ~np.isnan(outputs["filled"])}


def _predict(prediction: Prediction, fit: Fit, wanted: Wanted, outputs: dict[str, Array]) -> None:
    """Put a `prediction` into the gaps of the `outputs`. Draws of counts are whole numbers."""
    points, frame = fit.ratios.points, prediction.frame
    rows, scores, count = frame.timetable.rows, bound_scores(wanted.interval), wanted.draws
    limits = limits_of(points, wanted.limits)
    low, high = (np.broadcast_to(a, (len(points.values), 1))[:, 0] for a in limits)
    values = {name: prediction.values + prediction.errors_at(z) for name, z in scores.items()}
    for name, predicted in (values | {"filled": prediction.values}).items():
        outputs[name][frame.targets] = np.clip(predicted, low[rows], high[rows])
    for row in np.unique(rows).tolist() if count else ():
        drawn = prediction.draws(row, _entropy(points, row, wanted.seed), count)
        drawn = np.rint(drawn) if points.are_counts[row, 0] else drawn
        outputs["draws"][row][:, frame.targets[row]] = np.clip(drawn, low[row], high[row])

    for row, readings, targets in at_zeros(points, frame, fit.ratios.floors):
        for name, value in _summary(readings, scores).items():
            outputs[name][row, targets] = np.clip(value, low[row], high[row])
        if count:
            random = np.random.default_rng(_entropy(points, row, wanted.seed))
            drawn = random.choice(readings, (count, np.count_nonzero(targets)))
            outputs["draws"][row][:, targets] = np.clip(drawn, low[row], high[row])


def _summary(readings: Floats, scores: dict[str, float]) -> dict[str, float]:
    """Return the mean of some `readings`, and bounds at normal `scores` on both sides of it."""
    summary = {"filled": (mean := float(readings.mean()))}
    for name, score in scores.items():
        bound = float(np.quantile(readings, NormalDist().cdf(score)))
        summary[name] = max(bound, mean) if score > 0 else min(bound, mean)
    return summary


def _entropy(points: Points, row: int, seed: int) -> list[int]:
    return entropy_of(seed, points.values[row, : points.counts[row]])
