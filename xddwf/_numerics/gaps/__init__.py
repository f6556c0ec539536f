"""One distribution for what is missing. It serves `fill`, `smooth` and `cross_validate`.

    readings -> less the cycles -> a scale on which they are normal -> an autoregression

distribution    the entry: that distribution, with its mean, its quantiles and its draws
lattice         even slots for the points and the gaps, and the scores at those
known           what is carried into the gaps, as anomalies and as scores
anomalies       the usual course of a series, and the size of departures from it
scale           from anomalies to scores and back
normal          the normal distribution of the scores in the gaps
autoregression  the process that they are taken to follow, and its fit
conditioning    what that process says of some slots, given the others
bands           the banded matrices with which that is worked out
censoring       readings at a limit, whose scores are only known to lie beyond it
volatility      how the innovations change over time
calibration     how the variance of the errors changes with the depth in a gap
root            the scale of the predictions that come from a `network`
from_neighbors  predicting a cell of a grid from the cells around it
kriging         the weights of those cells
regression      small regressions

The paper's method only draws straight lines, in `paper.estimator`.
"""
