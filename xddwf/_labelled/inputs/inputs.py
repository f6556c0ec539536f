"""All that the estimators read, in matching blocks: the data, their companions and stamps."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xddwf._labelled import blocks
from xddwf._labelled.blocks import AnyArray, BlockFunction, chunked_like, with_halo
from xddwf._labelled.calls import Call
from xddwf._labelled.conventions.missing import MISSING
from xddwf._labelled.conventions.no_data import declared_range
from xddwf._labelled.inputs.companions import aligned
from xddwf._labelled.inputs.series import Series, cell_axes
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._labelled.time.axis import check_dim, stamps_of
from xddwf._labelled.time.codes import refuse_days_of_year
from xddwf._labelled.warning import Warner
from xddwf._numerics.core.arrays import Array, result_dtype
from xddwf._numerics.sampling.block import Block, Predictor
from xddwf._numerics.sampling.grid import halo_for
from xddwf._numerics.sharing.panel_sums import ROUNDS

#: The names of a panel's sums, one for each round.
PANEL_SUMS = tuple(f"panel-{number}" for number in range(ROUNDS))


def halo_of(data: xr.DataArray, call: Call) -> tuple[int, ...]:
    """Return how far `neighbors` reaches along each dim other than that of time."""
    widths = dict(call.options.neighbors)
    cell_axes(data, call.dim, widths, "neighbors")
    radii = tuple(
        min(widths.get(other, 1) // 2, size - 1) if data.size else 0
        for other, size in data.sizes.items()
        if other != call.dim
    )
    return halo_for(radii, call.method.noise.across_cells, call.options.robust)


def partner_count(data: xr.DataArray, call: Call) -> int:
    """Return the size of a panel whose series are regressed on each other, or else zero."""
    count = math.prod(data.sizes.get(dim, 0) for dim in call.options.panel)
    regresses = call.options.panel and not call.options.neighbors
    return count if regresses and count <= call.verb.most_partners else 0


class Inputs:
    """The `series` that the verb of a `call` prepares from those `given`, and their `timeline`.

    Smoothing needs the `halo`, and measuring the noise the `noise_halo`. `sums` holds those over
    a panel or a pool, once they are made. `haloed` gives those of "values", "weights" and
    "baseline" whose blocks can be read with their halo, and need not wait for their neighbours.
    """

    def __init__(
        self, data: xr.DataArray, call: Call, haloed: Mapping[str, AnyArray] | None = None
    ) -> None:
        self.call, dim, is_adaptive = call, call.dim, call.options.method == "adaptive"
        check_dim(data, dim)
        if is_adaptive:
            refuse_days_of_year(stamps_of(data, dim), dim)
        companions = aligned(call, data).companions
        if data.chunks is None and any(blocks.is_lazy(given.data) for given in companions.values()):
            data = data.chunk()
        self.given = series = Series(data, dim)
        if prepare := call.verb.prepare:
            series = Series(prepare(series.with_gaps(), call), dim)
        self.series = series
        call.check_length(data.sizes[dim])
        self.timeline, self.halo = Timeline(data, call), halo_of(data, call)
        self.noise_halo = self.halo if call.method.noise.across_cells else ()
        self.sums: dict[str, AnyArray] = {}

        dims = (*series.cell_dims, dim)
        missing = {name: given.attrs[MISSING] for name, given in companions.items()}
        self._points = {"values": series.values}
        for name, given in companions.items():
            laid_out = chunked_like(given.variable.set_dims(dims).data, series.values)
            self._points[name] = missing[name].masked(laid_out)
        self._predictors = {name: self._points.pop(name) for name in call.predictors}
        self._predictor_times = {
            name: self.timeline.times
            if (own := stamps_of(companions[name], dim)) is None
            else self.timeline.place(own)
            for name in call.predictors
        }
        stamps = {"times": self.timeline.times, "targets": self.timeline.targets}
        self._stamps = {
            name: chunked_like(array[(None,) * len(series.cell_dims)], series.values)
            for name, array in stamps.items()
            if array is not None and is_adaptive
        }
        self._haloed = {}
        for name, array in self._points.items() if any(self.halo) else ():
            if not haloed or name not in haloed:
                self._haloed[name] = with_halo(array.astype(result_dtype(array.dtype)), self.halo)
            elif name in missing:
                self._haloed[name] = missing[name].masked(haloed[name])
            else:
                masked = self.given.missing.masked(haloed[name])
                values = xr.DataArray(masked, dims=dims, name=data.name)
                self._haloed[name] = (prepare(values, call) if prepare else values).data

    def map(
        self,
        function: BlockFunction,
        outputs: blocks.Outputs,
        others: Sequence[AnyArray] = (),
        timed: Collection[str] = (),
        halo: Sequence[int] = (),
    ) -> dict[str, AnyArray]:
        """Call `function` on each `Block`, in time order, and on the blocks of `others`.

        `outputs` and `halo` are as for `map_series`. Those that are `timed` get the order of
        the input back.
        """
        points = self._haloed if any(halo) else self._points
        arrays = points | self._stamps | self._predictors
        if rounds := [self.sums[name] for name in PANEL_SUMS if name in self.sums]:
            sums = chunked_like(np.concatenate(rounds, axis=-1), self.series.values)
            arrays["panel"] = with_halo(sums, halo)
        if "partners" in self.sums:
            arrays["partners"] = chunked_like(self.sums["partners"], self.series.values)
        shared: dict[str, Any] = {"clock": self.timeline.clock, "periods": self.timeline.periods}
        shared["warn"] = Warner(self.series.data.name, self.call.token, self.call.verb.ignored)
        shared["valid_range"] = declared_range(self.series.data)
        names, times = tuple(arrays), self._predictor_times
        on_arrays = functools.partial(_on_block, function, names, shared, times)
        in_order = self.series.in_time_order(on_arrays, timed, len(points))
        others = [with_halo(array, halo) for array in others]
        return blocks.map_series(in_order, [*arrays.values(), *others], outputs, halo)


def _on_block(
    function: BlockFunction,
    names: Sequence[str],
    shared: Mapping[str, Any],
    predictor_times: Mapping[str, Array],
    *arrays: Any,
) -> Any:
    given = dict(zip(names, arrays, strict=False))
    predictors = tuple(Predictor(given.pop(name), times) for name, times in predictor_times.items())
    block = Block(**given, **shared, predictors=predictors)
    return function(block, *arrays[len(names) :])
