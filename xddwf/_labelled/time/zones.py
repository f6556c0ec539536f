"""When the local clock of zoned stamps was set forward or back."""

import numpy as np

from xddwf._labelled.time.axis import Index, distances, without_zone


def clock_changes(stamps: Index, targets: Index | None) -> tuple[tuple[float, float], ...]:
    """Return each time at which the clock's lead has changed, and that lead, in seconds.

    Times count from the first of the `stamps`, and the lead from that at the earliest time.
    """
    if getattr(stamps, "tz", None) is None:
        return ()
    moments = stamps if targets is None else stamps.append(targets.tz_convert(stamps.tz))
    moments = moments.sort_values()
    leads = (moments.tz_localize(None) - without_zone(moments)).total_seconds().to_numpy()
    changed = np.flatnonzero(np.diff(leads)) + 1
    times = distances(moments[changed], stamps)
    return tuple(zip(times.tolist(), (leads[changed] - leads[0]).tolist(), strict=True))
