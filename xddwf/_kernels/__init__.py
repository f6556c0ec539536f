"""Layer 5: compiled loops over float64 series.

Loops index slices by their counter, as in ``later = x[1:]`` and then ``later[t]``.
An index such as ``x[t - 1]`` makes numba test for a negative value, and that test
keeps the loop from vectorising. They also multiply by a reciprocal where they could
divide, since the compiler may not make that change itself.
"""
