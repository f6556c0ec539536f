"""How cycles are found: as a multiplicative seasonal profile, which joins the baseline.

learning   the entry: tries each period in turn, shortest first
one_cycle  the steps for one period, and the evidence that a cycle needs
folding    from points to a table of cycle number by phase, and back
profiles   the steady profile, and its bandwidth
drift      how the profile changes over time, and what the other periods show of a gap
smoothing  kernel sums over such a table

This is the classical decomposition by the ratio to a moving average, with a profile that may change
slowly, as STL's does (Cleveland, Cleveland, McRae and Terpenning, 1990). The periods to try are
those of `sampling.clock`.
"""
