"""The fitted constants of the adaptive method.

``examples/benchmarks/fit_constants.py`` minimises the error over them, on random signals of
its own making. The optimum is flat: these round values are within 1% of it.
"""

from typing import NamedTuple


class Constants(NamedTuple):
    """What the kernels leave open. They take it as an argument, so that it can be fitted."""

    #: A squared Fisz ratio beyond this says no more about its level or its children.
    certain: float = 14.0
    #: How much a parent's squared ratio counts, since features persist across levels.
    parent_weight: float = 2.2
    #: The pilot's squared threshold where a level has few independent coefficients...
    threshold: float = 4.2
    #: ...and its rise for each doubling of them, as more of them hold larger flukes.
    threshold_per_doubling: float = 3.3
    #: How steeply the threshold falls where a level is busy.
    activity_power: float = 1.35
    #: The signal-to-noise ratio at which a Haar coefficient is halved.
    haar_midpoint: float = 2.5
    #: The same for the smooth wavelet, whose ratio sums five coefficients.
    wavelet_midpoint: float = 11.0
    #: A smooth wavelet's coefficients oscillate, so those half a period away count too...
    half_period_weight: float = 0.25
    #: ...and so do those a whole period away.
    period_weight: float = 1.2
    #: The log-odds for Haar, per e-fold of noise that it lets through less than the other.
    sparsity_slope: float = 13.0
    #: The same per e-fold of their squared distance: where they agree, smooth is better.
    distance_slope: float = 2.5
    #: Gains that depend on the data fit noise this much more readily than their sum says.
    optimism: float = 1.5
    #: The log-odds for the low-pass filter, per standard unit of its lead in Mallows' Cp...
    risk_slope: float = 4.4
    #: ...and those against it in a tie, since Cp misses its bias at narrow features.
    risk_margin: float = 1.0
    #: Its share at a point of average variance. The noisiest points chose its cut-off.
    linear_share: float = 0.5
    #: The last two are set for the coverage of intervals, and barely move the estimate. One is
    #: the squared bias at a point, as a share of the mean freedom around it...
    bias_share: float = 0.05
    #: ...and one the error on a rough curve, over the noise that its low-pass filter lets through.
    rough_error: float = 1.6


class FieldConstants(NamedTuple):
    """The same for ``noise_from="neighbors"``, fitted on random fields with ``--fields``."""

    #: A coefficient's activity is the squared Fisz ratio of the next smoother ring at its time,
    #: plus this, for signal that is too weak to show at any one time.
    least_activity: float = 0.28
    #: Its usual ratio is its own mean over time, in which that of its ring counts as so many
    #: draws, for the sake of short series.
    ring_draws: float = 130.0
    #: The odds of its gain have two terms. One is Wiener's: the usual ratio less one, and less so
    #: many standard errors...
    steady_deviations: float = 3.3
    #: ...times this, times the activity over its mean.
    steady_weight: float = 0.85
    #: The other is for bursts: the activity times the usual ratio times this...
    burst_weight: float = 0.12
    #: ...less this, so that noise alone gets none.
    threshold: float = 0.8
    #: The squared standard score at which half of a pattern in the cells' levels is believed.
    level_midpoint: float = 5.0
    #: How steeply the link between two cells weakens as they differ, which keeps coasts.
    link_power: float = 1.3
    #: The share of its noise that a window's mean is smoothed for, as windows are averaged later.
    mean_noise: float = 0.85
    #: The bilateral filter's share where Cp finds no gain in it, as averaged windows still gain...
    edge_share: float = 0.07
    #: ...and its rise with the share that Cp finds best.
    edge_slope: float = 1.0
    #: The estimate's variance over the window, in noises, at which that share is halved.
    edge_midpoint: float = 0.05
    #: The share of the reading in the filter's guide, since the estimate has blurred the edge.
    edge_reading: float = 0.15
    #: The squared standard score at which two guides are unlike.
    edge_tolerance: float = 4.5
    #: The last three are set for the coverage of intervals, and do not move the estimate. An error
    #: variance takes this share of that of the window's mean...
    mean_error: float = 0.75
    #: ...of the geometric mean of the noise and the estimate's variance over the window...
    detail_error: float = 0.2
    #: ...and of the variance between the windows that hold the cell.
    dissent_error: float = 0.95
