"""The ``.ddwf`` accessors of DataArray, Dataset and DataTree."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar, Unpack, cast

import xarray as xr
from numpy.typing import ArrayLike

from xddwf._entry import keywords as kw
from xddwf._entry.signatures import spelled_out
from xddwf._options import kinds
from xddwf._options.parsing import check_names, parse_settings
from xddwf._options.table import SETTINGS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Result = TypeVar("_Result")


class _Verbs(Generic[_Result]):
    """What DataArray, Dataset and DataTree have in common."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def _apply(self, verb: str, dim: Hashable, options: Mapping[str, Any]) -> _Result:
        from xddwf._labelled.verbs.cautions import caution
        from xddwf._labelled.verbs.datasets import result_of
        from xddwf._labelled.verbs.table import VERBS

        call = VERBS[verb].call(dim, options)
        result: _Result = result_of(self._data, call)
        caution(self._data, call)
        return result

    @spelled_out
    def smooth(self, dim: Hashable = "time", **options: Unpack[kw.SmoothOptions]) -> _Result:
        """Estimate the mean of every series, and how its noise grows with that mean.

        The result is lazy if the data are. An option is honoured or refused, never ignored, and
        None stands for its default.

        On a Dataset, it takes every numeric variable along `dim` that is neither bounds nor flags,
        which prefixes the names of its results, as in ``ghi_smoothed``. On a DataTree, it does so
        in each node that has such variables, and keeps the others. Options that name dims hold
        where those are, and `variance` may be the earlier result of the same Dataset or tree.

        Returns
        -------
        xarray.Dataset
            ``smoothed``, ``variance_function`` with its coordinate ``mean_level``, and
            ``status``; with `interval`, also ``lower`` and ``upper``; and where cycles were
            tried, the flags ``cycles_used``.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> truth = np.repeat([[4.0, 20.0], [9.0, 1.0]], 500, axis=1)
        >>> counts = xr.DataArray(np.random.default_rng(0).poisson(truth), dims=["site", "time"])
        >>> counts.ddwf.smooth("time").smoothed.isel(time=[250, 750]).values.round()
        array([[ 4., 20.],
               [ 9.,  1.]])
        """
        return self._apply("smooth", dim, options)

    @spelled_out
    def fill(self, dim: Hashable = "time", **options: Unpack[kw.FillOptions]) -> _Result:
        """Predict the missing observations of every series, and leave the others as they are.

        It is lazy, and takes a Dataset or a DataTree, as `smooth` does.

        `interval` adds ``lower`` and ``upper``, which bound a missing observation with that chance,
        and equal the observation where there is one. The series of `neighbors` or of a `panel`
        predict each other's gaps. `robust` replaces outliers too. `totals` adds ``total`` and
        ``imputed_share``, and with `interval`, ``total_lower`` and ``total_upper``.

        Returns
        -------
        xarray.Dataset
            ``filled``, and the boolean ``imputed`` that marks its predictions; and as from
            `smooth`, ``variance_function``, ``status`` and ``cycles_used``.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> flow = xr.DataArray(20 + 10 * np.sin(np.arange(200) / 8), dims="time")
        >>> flow[10:13] = np.nan
        >>> result = flow.ddwf.fill()
        >>> result.filled.values[9:13].round(1), int(result.imputed.sum())
        (array([29. , 29.5, 29.8, 30. ]), 3)
        """
        return self._apply("fill", dim, options)

    @spelled_out
    def volatility(
        self, dim: Hashable = "time", **options: Unpack[kw.VolatilityOptions]
    ) -> _Result:
        """Estimate the changing variance of returns, by smoothing their squares.

        It is lazy, and takes a Dataset or a DataTree, as `smooth` does.

        `variance` is ``"chi2"`` unless it or `pool` is given. Heavy tails are allowed for. A
        `baseline` is a shape of the variance. With ``causal=True``, each value is a forecast from
        the returns before it, as a backtest needs.

        Returns
        -------
        xarray.Dataset
            As from `smooth`, with the variance as ``smoothed``, and its square root as
            ``volatility``. Both are per step, not per year. With `interval`, the roots of the
            bounds are ``volatility_lower`` and ``volatility_upper``.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> truth = np.repeat([0.01, 0.03], 1000)
        >>> returns = xr.DataArray(np.random.default_rng(0).normal(0, truth), dims="time")
        >>> returns.ddwf.volatility().volatility.values[[500, 1500]].round(2)
        array([0.01, 0.03])
        """
        return self._apply("volatility", dim, options)


class _Accessor(_Verbs[xr.Dataset]):
    """What DataArray and Dataset have in common."""

    def _store(self, verb: str, store: Any, dim: Hashable, given: Mapping[str, Any]) -> xr.Dataset:
        from xddwf._job.job import Job
        from xddwf._labelled.verbs.cautions import caution
        from xddwf._labelled.verbs.table import VERBS
        from xddwf._labelled.warning import keeping_filters

        options = {name: value for name, value in given.items() if name not in SETTINGS}
        check_names(options, f"{verb}_to_zarr", ["store", "dim", *SETTINGS, *VERBS[verb].options])
        call = VERBS[verb].call(dim, options)
        with keeping_filters:
            job = Job(self._data, call, store, parse_settings(given))
            caution(self._data, call)
            return job.run()

    @spelled_out
    def smooth_to_zarr(
        self, store: kw.Place, dim: Hashable = "time", **options: Unpack[kw.SmoothJob]
    ) -> xr.Dataset:
        """Store what `smooth` returns, in bounded memory. Call it again to resume.

        The job runs on the active ``dask.distributed`` client, or else on local threads.

        Returns
        -------
        xarray.Dataset
            The stored result, opened lazily.

        Raises
        ------
        FileExistsError
            If `store` holds something that may not be replaced, or another job is writing it.
        ValueError
            If `store` was begun by a different job, an `update` does not fit it, or one series
            exceeds `max_memory`.
        """
        return self._store("smooth", store, dim, options)

    @spelled_out
    def fill_to_zarr(
        self, store: kw.Place, dim: Hashable = "time", **options: Unpack[kw.FillJob]
    ) -> xr.Dataset:
        """Store what `fill` returns, as `smooth_to_zarr` does for `smooth`."""
        return self._store("fill", store, dim, options)

    @spelled_out
    def volatility_to_zarr(
        self, store: kw.Place, dim: Hashable = "time", **options: Unpack[kw.VolatilityJob]
    ) -> xr.Dataset:
        """Store what `volatility` returns, as `smooth_to_zarr` does for `smooth`."""
        return self._store("volatility", store, dim, options)

    def variance_at(self, levels: "ArrayLike") -> Any:
        """Read the variance function of a result at some mean levels.

        It works on a result, and on its ``variance_function`` alone.

        Parameters
        ----------
        levels : float or sequence of float
            Mean levels, in the units of the data.

        Returns
        -------
        xarray.DataArray
            Indexed by ``mean_level``, and NaN outside the range that a series visited.
            For the result of smoothing a Dataset, a Dataset of these.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> truth = np.linspace(1, 30, 50_000)
        >>> counts = xr.DataArray(np.random.default_rng(0).poisson(truth), dims="time")
        >>> counts.ddwf.smooth().ddwf.variance_at([5, 10, 100]).values.round()
        array([ 5., 10., nan])
        """
        from xddwf._labelled.variance.reading import variance_at

        return variance_at(self._data, kinds.levels.read("levels", levels))

    def plot(self, data: xr.DataArray | None = None, /, **where: Any) -> "Figure":
        """Draw one series of a result: the estimate among the data, and the variance function.

        It works on the result of any verb, and needs matplotlib.

        Parameters
        ----------
        data : xarray.DataArray, optional
            What the verb was called on. With it, the plot marks filled gaps and outliers, and
            shows the scatter of the data beside the variance function. For the result of a
            Dataset, its name picks the variable. `fill` and `cross_validate` need none.
        **where
            Coordinates of the series, such as ``lat=47.0, lon=15.5``. Numbers pick the
            nearest cell, on two-dimensional coordinates too. The result's own dim takes a
            window, as in ``time="2024-05"`` or ``frequency=slice(0, 10)``. If the verb had
            `weights` or a `baseline`, pass them again to see the scatter.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from xddwf._plot.series import plot

        return plot(self._data, data, where)


@xr.register_dataarray_accessor("ddwf")
class DataArrayAccessor(_Accessor):
    """The methods of ``DataArray.ddwf``."""

    @spelled_out
    def variance_function(
        self, dim: Hashable = "time", **options: Unpack[kw.VarianceFunctionOptions]
    ) -> xr.DataArray:
        """Estimate how the noise grows with the mean, without smoothing.

        `neighbors` needs ``noise_from="neighbors"``. Without `panel`, the result is the same under
        either `boundary`.

        Returns
        -------
        xarray.DataArray
            The ``variance_function`` that `smooth` would return.
        """
        return cast("xr.DataArray", self._apply("variance_function", dim, options))

    @spelled_out
    def cross_validate(
        self,
        dim: Hashable = "time",
        gaps: kw.Durations | None = None,
        **options: Unpack[kw.CrossValidateOptions],
    ) -> xr.Dataset:
        """Hide observations in runs of each length, fill them, and score that.

        The result is lazy if the data are. Without `gaps`, they are read once at the call.

        The options mean what they do for `fill`, and `seed` chooses the runs.

        Returns
        -------
        xarray.Dataset
            ``rmse``, ``bias``, ``coverage`` and ``count``, with the other dims, ``gap_length`` and
            ``filler``. The fillers are ``"xddwf"``, ``"linear"`` and ``"seasonal_mean"``, of which
            only the first has an interval.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> counts = xr.DataArray(np.random.default_rng(0).poisson(25, 5000), dims="time")
        >>> counts.ddwf.cross_validate(gaps=[1]).rmse.sel(filler=["xddwf", "linear"]).values.round()
        array([[5., 6.]])
        """
        return self._apply("cross_validate", dim, {"gaps": gaps, **options})

    @spelled_out
    def stabilize(
        self, dim: Hashable = "time", **options: Unpack[kw.StabilizeOptions]
    ) -> xr.Dataset:
        """Transform each series so that its noise has the same size at every level.

        This is the wavelet-Fisz transform of the paper's section 8. Smooth ``stabilized``
        with any method for Gaussian noise, and pass the outcome to ``unstabilize``.

        The default `wavelet` is Haar. Longer ones wrap around, so their only `boundary` is
        periodic.

        Returns
        -------
        xarray.Dataset
            ``stabilized``, and the ``divisor`` of each wavelet coefficient.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> truth = np.repeat([4.0, 400.0], 4096)
        >>> counts = xr.DataArray(np.random.default_rng(0).poisson(truth), dims="time")
        >>> result = counts.ddwf.stabilize("time")
        >>> result.stabilized.values.reshape(2, -1).std(axis=1).round(1)
        array([1., 1.])
        >>> bool(np.allclose(result.ddwf.unstabilize(), counts))
        True
        """
        return self._apply("stabilize", dim, options)

    @spelled_out
    def spectrum(self, dim: Hashable = "time", **options: Unpack[kw.SpectrumOptions]) -> xr.Dataset:
        """Estimate the power spectral density of each series, by smoothing its periodogram.

        Frequencies and scaling are those of ``scipy.signal.periodogram``.

        Returns
        -------
        xarray.Dataset
            As from `smooth`, with ``frequency`` in place of `dim`.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> noise = xr.DataArray(np.random.default_rng(0).normal(0, 2, 8192), dims="time")
        >>> float(noise.ddwf.spectrum().smoothed.integrate("frequency").round())
        4.0
        """
        return self._apply("spectrum", dim, options)

    @spelled_out
    def density(self, dim: Hashable = "time", **options: Unpack[kw.DensityOptions]) -> xr.Dataset:
        """Estimate the probability density of the samples along `dim`, from binned counts.

        Returns
        -------
        xarray.Dataset
            As from `smooth`, with ``bin`` (the centres) in place of `dim`, and
            ``bin_width``. The variance function is that of the counts.

        Examples
        --------
        >>> import numpy as np, xarray as xr, xddwf
        >>> samples = xr.DataArray(np.random.default_rng(0).normal(size=5000), dims="draw")
        >>> result = samples.ddwf.density("draw", bins=64)
        >>> float(result.smoothed.sel(bin=0, method="nearest").round(1))
        0.4
        """
        return self._apply("density", dim, options)


@xr.register_dataset_accessor("ddwf")
class DatasetAccessor(_Accessor):
    """The methods of ``Dataset.ddwf``, on data and on results."""

    def unstabilize(self, values: "xr.DataArray | ArrayLike | None" = None) -> xr.DataArray:
        """Invert the transform of a result of ``stabilize``.

        Parameters
        ----------
        values : xarray.DataArray or array_like, optional
            A smoothed version of ``stabilized``, which is the default.

        Returns
        -------
        xarray.DataArray
            The values on the scale of the original data; NaN where either is missing.
        """
        from xddwf._labelled.verbs.transform import unstabilize

        return unstabilize(self._data, values)

    def plot_maps(self, data: xr.DataArray | None = None, /, **where: Any) -> "Figure":
        """Draw a grid at one time: the data, the estimate and their difference.

        It needs matplotlib.

        Parameters
        ----------
        data : xarray.DataArray, optional
            What was smoothed. Without it, only the estimate is drawn. For the result of a
            Dataset, its name picks the variable.
        **where
            The time, and a label for any other dim but the map's two, such as
            ``time="2024-05-01 12:00", level=850``. The nearest is taken, or the middle of a
            partial date.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from xddwf._plot.maps import plot_maps

        return plot_maps(self._data, data, where)


@xr.register_datatree_accessor("ddwf")
class DataTreeAccessor(_Verbs[xr.DataTree]):
    """The methods of ``DataTree.ddwf``, which return a tree."""
