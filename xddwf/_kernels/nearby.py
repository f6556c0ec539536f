"""Kernel sums over unevenly placed rows, in linear time."""

import numpy as np

from xddwf._kernels.compiler import Floats, kernel


@kernel
def sum_of_others(table: Floats, places: Floats, width: float, circular: bool) -> Floats:
    """Return, for each row of `table`, the other rows summed with falling weights.

    At a distance d the weight is (1 + u) exp(-u), for u = 2 d / `width`: a bell with that
    standard deviation, which obeys a recursion. If `circular`, the first row lies one after
    the last.
    """
    rows, columns = table.shape
    result = np.zeros((rows, columns))
    for direction in (1, -1):
        plain, ramped = np.zeros(columns), np.zeros(columns)
        reach, decay = 0.0, 1.0
        for move in range(1 - rows if circular else 1, rows):  # a circle takes a lap to warm up
            row = move % rows if direction > 0 else (-1 - move) % rows
            last = (row - direction) % rows
            u = 2 / width * (1.0 if circular else abs(places[row] - places[last]))
            if u != reach:
                reach, decay = u, np.exp(-u)
            counted, source, target = 1.0 if move >= 0 else 0.0, table[last], result[row]
            for k in range(columns):
                plain[k] = decay * (plain[k] + source[k])
                ramped[k] = decay * ramped[k] + u * plain[k]
                target[k] += counted * (plain[k] + ramped[k])
    return result
