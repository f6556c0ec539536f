"""The fitted constants of ``noise_from="neighbors"``.

``examples/benchmarks/fit_constants.py --fields`` minimises the error over them, on random fields of
its own making.
"""

from typing import NamedTuple


class FieldConstants(NamedTuple):
    """What the kernels leave open. They take it as an argument, so that it can be fitted."""

    #: A coefficient's activity is the squared Fisz ratio of the next smoother ring at its time,
    #: plus this, for signal that is too weak to show at any one time.
    least_activity: float = 0.28
    #: The odds of its gain have two terms. One is Wiener's: its mean squared Fisz ratio over time,
    #: less one and so many standard errors...
    steady_deviations: float = 3.3
    #: ...times this, times the activity over its mean.
    steady_weight: float = 0.85
    #: The other is for bursts: the activity times that mean squared ratio times this...
    burst_weight: float = 0.12
    #: ...less this, so that noise alone gets none.
    threshold: float = 0.8
    #: The squared standard score at which a ring of the cells' log scales is halved.
    scale_midpoint: float = 5.0
    #: How steeply the link between two cells weakens as they differ, which keeps coasts.
    link_power: float = 1.3
    #: The estimate's variance over the window, in noises, at which the bilateral filter is halved.
    edge_midpoint: float = 0.05
    #: The share of the reading in that filter's guide, since the estimate has blurred the edge.
    edge_reading: float = 0.15
    #: The squared standard score at which two guides are unlike.
    edge_tolerance: float = 4.5
    #: The last two are set for the coverage of intervals, and do not move the estimate. An error
    #: variance takes this share of that of the window's mean...
    mean_error: float = 0.6
    #: ...and of the geometric mean of the noise and the estimate's variance over the window.
    detail_error: float = 0.15


FITTED = FieldConstants()
