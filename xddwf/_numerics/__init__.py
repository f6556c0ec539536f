"""Layer 4: the numerics, on NumPy arrays whose last axis is time.

A point has a time, a weight w and a baseline b. Its mean is a floor plus b times a curve that
wavelets describe sparsely, and its variance is h(mean) / w. `adaptive.method` has the steps.

Each folder is one subject, with its compiled kernels beside their callers. It imports only from
those above it in this list.

core          arrays, the compiler, the local mean, and estimates with their error variances
sampling      the valid points of a batch: their times, weights, baseline and structural zeros
cycles        finding daily, weekly and annual cycles
tails         winsorising heavy tails, and setting lone values aside
variance      the variance function h: its residuals, its fit, and known laws
outliers      the readings that ``robust=True`` flags
paper         the paper's estimator and its transform, which never change
shrinkage     wavelet shrinkage of the curve
adaptive      the adaptive method, from a batch to its fit
gaps          the distribution of what is missing, along time and from the cells around
network       what a panel's other series and predictors add to that distribution
reporting     the estimate at the reported times: its error variance, interval and limits
space_time    smoothing a grid over space and time together
sharing       series that help each other: neighbours, and a panel's common curve
applications  periodograms, histograms, cross-validation and forecasts of volatility
blocks        what the layers above call: whole blocks in, reported values out

Work is done on a batch, whose row i holds a series in its first ``lengths[i]`` places. What lies
past those may be anything, and a row of length zero is skipped. A kernel whose name ends in
``_rows`` loops over a batch. No row's result depends on the others in its batch.

The terms, of which "level" is also a series' usual height, and "score" any standard score:

point           a reading that is used, with its time
ratio           a point's height above the floor, over its baseline; not the Fisz ratio
curve           the mean of the ratios
exposure        weight times baseline: how much a ratio counts in the total of the data
anomaly         a departure from the usual level and cycles, over its usual size
score           an anomaly on the scale where those are about standard normal
anchor          a point whose anomaly is carried into gaps
mean level      a value of the mean, at which h is read
level           one scale of a wavelet transform
pilot           the first wavelet estimate, which sets the Wiener gains
leverage        how far an estimate follows its own point. Times h, it is taken as the noise that
                the estimate lets through, which is exact for a projection
fault           a reading that cannot be true: a stray one, or one in a stuck run
lone value      an isolated spike that the noise cannot explain, and that is kept as it is
partner         another series of a panel, from which gaps are filled
error variance  the expected squared error of an estimate, as opposed to h
window          the cells of a grid that are smoothed together; never a stretch of time
support         the run of points that a wavelet coefficient is computed from
"""
