"""One record for each option of the verbs, and for each setting of the job."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

from xddwf._durations import Duration
from xddwf._options import kinds
from xddwf._options.kinds import Flag, Kind, boolean, choice, positive, unchecked, whole


class Option(NamedTuple):
    """The `kind` of an option's values, its `default`, and its `help` in the reference.

    The first sentence of that is the help of its flag. It may belong to one `method` alone. One
    that `tunes_h` must keep its default if the variance function is known.
    """

    kind: Kind
    default: Any
    help: str
    method: str | None = None
    tunes_h: bool = False


def _record(kind: Kind, default: Any, *, help: str, **more: Any) -> Any:
    record = Option(kind, default, " ".join(help.split()), **more)
    return dataclasses.field(default=default, metadata={"record": record})


_adaptive = functools.partial(_record, method="adaptive")


# A record is its first line, and then its help.
# fmt: off
@dataclasses.dataclass(frozen=True)
class Options:
    """The checked options of a call. Arrays are inputs, and are not among them."""

    method: str = _record(choice("adaptive", "paper"), "adaptive", help="""
        The estimator. The adaptive one may get better between releases. The paper's is fixed.""")
    variance: str | Callable[[Any], Any] | None = _record(kinds.variance, None, help="""
        The variance function, if it is known. It is 'poisson', 'exponential', 'chi2', a vectorised
        function of the mean, or an earlier result. None has it estimated.""")
    wavelet: str = _record(kinds.wavelet, "sym4", help="""
        An orthogonal PyWavelets wavelet. The paper's default is 'haar'. The adaptive method uses it
        beside Haar, and its default is 'sym4'.""")
    threshold: str = _record(choice("hard", "soft"), "hard", method="paper", help="""
        The thresholding rule, hard by default.""")
    translation_invariant: bool = _record(boolean, True, help="""
        Average over all shifts. Only the paper's method can do without.""")
    skip_levels: int = _record(whole(0, 40), 2, method="paper", help="""
        The finest levels that are dropped, J - J*; 2 by default.""")
    span: int = _record(whole(1, 10**9), 1, tunes_h=True, help="""
        The paper's M: h is fitted around means of 2M + 1 points.""")
    bandwidth: float | None = _record(positive(), None, tunes_h=True, help="""
        The paper's b: the full width of the kernel of h, in data units. None is automatic.""")
    boundary: str = _record(choice("reflect", "periodic"), "reflect", help="""
        How a series goes on past its ends.""")
    levels: tuple[float, ...] | None = _record(kinds.levels, None, help="""
        Mean levels at which to store h. They make ``mean_level`` an index.""")
    fill_gaps: bool = _record(boolean, False, help="""
        Estimate inside interior gaps too. That follows the curve and its cycles, but the paper's
        method draws straight lines.""")
    pool: tuple[Hashable, ...] = _record(kinds.dims, (), tunes_h=True, help="""
        Dims over which series share one h. They drop out of it.""")
    neighbors: tuple[tuple[Hashable, int], ...] = _adaptive(kinds.widths, (), help="""
        Odd widths of a window whose cells help each other. An example is ``{'lat': 5, 'lon': 5}``.
        With `fill_gaps`, they also fill each other's gaps.""")
    noise_from: str = _adaptive(choice("time", "neighbors"), "time", help="""
        What counts as noise with neighbors. It is what changes from step to step, even if cells
        share it; or what differs from cell to cell, so that all that they share is kept.""")
    panel: tuple[Hashable, ...] = _adaptive(kinds.dims, (), help="""
        Dims, in no order, whose series help each other. They may share a common curve, as stocks
        share a market. Each series uses it as far as that helps.""")
    interval: float | None = _adaptive(positive(below=1), None, help="""
        Add pointwise lower and upper bounds of this coverage, such as 0.9.""")
    correlated: bool = _adaptive(boolean, False, help="""
        Allow for serially correlated noise.""")
    cycle: bool | tuple[Duration, ...] = _adaptive(kinds.cycle, True, help="""
        Periods to learn, such as 12h or 1Y. A number is in the coordinate's units, or in steps if
        there is none. By default, daily, weekly and annual ones are tried where the stamps allow,
        and False tries none. Each series uses them as far as its data support them.""")
    at: str | None = _adaptive(kinds.STAMPS, None, help="""
        Report at a frequency such as 10D, or with 'complete' at the input's stamps and those that
        are absent from their timetable. It may also be the stamps themselves. Past a series' ends
        it is NaN, unless `extrapolate` reaches.""")
    max_gap: Duration | None = _adaptive(kinds.DURATION, None, help="""
        Leave longer gaps unfilled. It needs `fill_gaps` or `at`. As in ``interpolate_na``, a gap's
        length is the distance between the observations at its ends.""")
    robust: bool = _adaptive(boolean, False, help="""
        Set aside outliers, and estimate there. They are the observations that neither the noise nor
        the signal around them explains, such as spikes, error codes and a stuck sensor's. The
        boolean ``outlier`` flags them.""")
    limits: tuple[float | None, float | None] | None = _adaptive(kinds.limits, None, help="""
        The least and the greatest value of any estimate or bound. By default they are the file's
        valid range, and a least or greatest value at which observations pile up.""")
    monotone: bool = _adaptive(boolean, True, tunes_h=True, help="""
        Let the estimated h only rise. Pass False for shares, NDVI and irradiance.""")
    extrapolate: Duration | None = _adaptive(kinds.DURATION, None, help="""
        Estimate so far before a series' first observation and after its last.""")
    components: bool = _adaptive(boolean, False, help="""
        Add the seasonal part, and the rest. Their names are seasonal and adjusted.""")
    expectile: float = _adaptive(positive(below=1), 0.5, help="""
        The weight of points above the curve; those below get the rest. 0.9 follows the upper
        envelope, as of a vegetation index through clouds, and the default 0.5 the mean.""")
    causal: bool = _adaptive(boolean, False, help="""
        Forecast each stamp from the returns strictly before it. One call then serves a backtest,
        and later data never revise it. It is NaN until a series has eight returns.""")
    draws: int | None = _record(whole(1, 100_000), None, help="""
        Add so many plausible complete series. They are ``draws``, along the dim ``draw``. Take a
        peak or a count of each to see how sure it is. A `panel`'s series are drawn together.""")
    totals: str | None = _record(kinds.frequency, None, help="""
        Add the sum of the filled series over each period of this frequency, such as MS or 1D. It is
        ``total``, along the dim ``period``, and with `interval` it has a range. It is NaN where a
        step of its period is absent or was not filled.""")
    seed: int = _record(whole(0), 0, help="""
        The seed of the random numbers.""")
    gaps: tuple[Duration, ...] | None = _record(kinds.durations, None, help="""
        How long the hidden runs are, such as ``['1h', '1D']``. Numbers are in the coordinate's
        units. By default they are like the data's own gaps.""")
    fs: float | None = _record(positive(), None, help="""
        The sampling frequency. By default it is one over the mean step between timestamps, in hertz
        if they are times, and one if there are none.""")
    bins: int = _record(kinds.bins, 128, help="""
        How many even bins span all the data, or their edges. Samples outside are left out.""")


@dataclasses.dataclass(frozen=True)
class Settings:
    """How a job is to run, as opposed to what it computes. `max_memory` is in bytes."""

    chunks: Mapping[Hashable, int] | None = _record(kinds.chunks, None, help="""
        The chunks that readers of a new store see. ``{'time': 24}`` suits maps. Other dims are
        whole, as far as memory allows. By default a chunk holds whole series.""")
    max_memory: int = _record(kinds.byte_count, "2GiB", help="""
        The memory that all local threads may use for data. On a cluster, a task takes up to half of
        it, unless one series needs more.""")
    temp_store: Any = _record(unchecked("Place", Flag(str, "PLACE")), None, help="""
        Where to stage the input, if not beside the store or within it. It goes in a folder that is
        removed afterwards.""")
    overwrite: bool = _record(boolean, False, help="""
        Replace a finished Zarr store, or another job's unfinished one.""")
    update: Any = _record(unchecked("Cut", Flag(str, "CUT")), None, help="""
        Bring a finished store up to date, from a cut such as 30D before its last stamp, or from a
        timestamp. Before the cut it stays as it is, and the input must reach back to the cut. With
        no store there yet, it is an ordinary run.""")
    zarr_format: int = _record(choice(2, 3), 3, help="""
        The Zarr format of a new store.""")
    storage_options: Mapping[str, Any] | None = _record(kinds.MAPPING, None, help="""
        Passed to fsspec for URLs.""")
    progress: bool | None = _record(unchecked("bool"), None, help="""
        Show a progress bar; by default in terminals and notebooks.""")


#: The arrays that accompany the data point by point.
COMPANIONS = {
    "weights": _adaptive(kinds.COMPANION, None, help="""
        How much each point counts. Its variance is h over its weight. They broadcast against the
        data, and zero or NaN makes a gap."""),
    "baseline": _adaptive(kinds.COMPANION, None, help="""
        A known, nonnegative shape of the mean, such as clear-sky irradiance or a population. The
        estimate stays in the data's units. Where this is zero, it is zero or the lower limit."""),
}
#: Those that have stamps of their own.
PREDICTORS = {"predictors": _adaptive(kinds.PREDICTORS, None, help="""
        Other measurements that tell of the missing ones, such as a satellite's estimate or the rain
        that feeds a river. They are a DataArray, or a Dataset or a list of several. Each broadcasts
        against the data, and may have any unit, gaps, and other stamps.""")}
# fmt: on

#: All the records, by name.
OPTIONS: dict[str, Option] = {
    name: field.metadata["record"]
    for name, field in (
        {f.name: f for f in dataclasses.fields(Options)} | COMPANIONS | PREDICTORS
    ).items()
}
SETTINGS: dict[str, Option] = {f.name: f.metadata["record"] for f in dataclasses.fields(Settings)}
#: The defaults that differ under the paper's method.
PAPER_DEFAULTS: dict[str, Any] = {"wavelet": "haar", "cycle": False}
#: Those that differ for a causal forecast, which no other value may replace.
CAUSAL_DEFAULTS = {"variance": "chi2", "cycle": False, "fill_gaps": True}
