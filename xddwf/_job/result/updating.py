"""Copying the part of a result that lies after a cut into a finished store.

Each file is replaced in one step, and the root goes last. So a reader finds the old or the new
value at each stamp, and the copying can always be repeated. Rows that must move, to make room for
late ones, are hidden from readers meanwhile.
"""

import functools
import json
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from xddwf._archives.chunking import grow
from xddwf._job.planning.arranging import arrangement_of
from xddwf._job.planning.plan import COPIES, task_size
from xddwf._job.result.comparing import mismatches
from xddwf._job.result.cut import find_cut
from xddwf._job.result.drafting import Draft, laid_out, opened
from xddwf._job.result.roots import read_root
from xddwf._job.running.runner import Runner
from xddwf._job.storage.claim import Ticket
from xddwf._job.storage.folders import SPOOL, Folder, ZarrArray
from xddwf._job.storage.pieces import Region, cut, within
from xddwf._job.storage.records import Record, parsed
from xddwf._labelled.calls import Call
from xddwf._labelled.metadata.coordinates import as_text
from xddwf._labelled.metadata.provenance import HIDDEN_UP_TO, as_attribute, check_readable, revision
from xddwf._labelled.time.axis import Index, without_zone
from xddwf._labelled.warning import ignoring
from xddwf._numerics.core.arrays import Array
from xddwf._options.table import Settings


class Update:
    """An update of the store `final` by the `new` result of a `call`. Making one only reads."""

    def __init__(
        self, final: Folder, new: xr.Dataset, call: Call, read: Index, settings: Settings
    ) -> None:
        self._final, self._metadata = final.spooled(), _Metadata(final.spooled())
        self._stored = stored = _finished_result(final, new)
        if found := mismatches(stored, new, call):
            raise ValueError(
                f"{final} cannot be updated, as it holds another result: {'; '.join(found)}. Pass "
                "what made it, or write a new store."
            )
        self.cut = find_cut(settings.update, call, read, stored, new)
        self._attrs = revision(stored, new, self.cut.stamp)
        self._arrays: dict[Hashable, ZarrArray] = {}
        self._coords = {}
        for name, tail in self._tail(new).variables.items():
            if tail.chunks is not None or self._grows(tail):
                shape = np.add(self._starts(tail), tail.shape).tolist()
                self._arrays[name] = array = self._metadata.grown(name, shape)
                if tail.chunks is None:
                    self._coords[name] = _encoded(name, tail, stored.variables[name], array.dtype)
        if (needed := max(map(_bytes_for_a_file, self._arrays.values()))) > settings.max_memory:
            raise ValueError(
                f"Rewriting a chunk of {final} needs {format_bytes(needed)}, and max_memory is "
                f"{format_bytes(settings.max_memory)}. Raise it."
            )

    def drafted(self, new: xr.Dataset, budget: int) -> Draft:
        """Return the draft of what lies after the cut, with chunks like the store's files."""
        tail, arrangements = self._tail(new), {}
        for name, variable in tail.variables.items():
            if variable.chunks and variable.size and self._grows(variable):
                file = dict(zip(variable.dims, _file_shape(self._arrays[name]), strict=True))
                arrangement = arrangement_of(variable, file, budget, zarr_format=3)
                if arrangement.chunk != variable.data.chunksize:
                    arrangements[name] = arrangement
        return Draft(tail, arrangements, laid_out(tail, arrangements, zarr_format=3), self._after())

    def is_current(self) -> bool:
        """Say whether no other job has written the store since it was read."""
        return self._metadata.is_current()

    def deliver(self, built: Folder, ticket: Ticket, runner: Runner) -> None:
        """Copy in the arrays that were `built`, and then let readers see them whole."""
        try:
            self._hide_what_moves(ticket)
            for name in self._arrays:
                self._copy_in(name, built, ticket, runner)
            self._metadata.commit(self._arrays, self._attrs, ticket)
        except BaseException as error:
            error.add_note("The store is updated in part. The same call completes that.")
            raise
        self._final.within(SPOOL).remove()

    def _hide_what_moves(self, ticket: Ticket) -> None:
        sizes = {**self._stored.sizes, **{dim: r.in_place for dim, r in self.cut.rows.items()}}
        if sizes != dict(self._stored.sizes):
            shapes = {k: [sizes[dim] for dim in self._stored[k].dims] for k in self._arrays}
            arrays = {name: self._metadata.grown(name, shape) for name, shape in shapes.items()}
            self._metadata.commit(arrays, {HIDDEN_UP_TO: as_attribute(self.cut.last)}, ticket)

    def _copy_in(self, name: Hashable, built: Folder, ticket: Ticket, runner: Runner) -> None:
        array, starts = self._arrays[name], self._starts(self._stored.variables[name])
        changed = tuple(map(slice, starts, array.shape))
        if name in self._coords:
            _copy(self._coords[name], array, changed, ticket, changed)
        elif (tail := built.array(name)).size:
            each = _bytes_for_a_file(array)
            files = max(int(task_size(tail.nbytes, runner.budget) // each), 1)
            copy = functools.partial(_copy, tail, array, changed, ticket)
            runner.map(copy, _regions(array, changed, files), files * each, f"updating {name}")

    def _tail(self, new: xr.Dataset) -> xr.Dataset:
        return new.drop_vars(set(new.variables) - set(self._stored.variables)).isel(self._after())

    def _after(self) -> dict[Hashable, slice]:
        return {dim: slice(rows.skipped, None) for dim, rows in self.cut.rows.items()}

    def _starts(self, variable: xr.Variable) -> list[int]:
        return [self.cut.rows[dim].kept if dim in self.cut.rows else 0 for dim in variable.dims]

    def _grows(self, variable: xr.Variable) -> bool:
        return any(dim in self.cut.rows for dim in variable.dims)


class _Metadata:
    """The documents of the store in `folder`. Readers see its arrays grow only by its root."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._root = folder, read_root(folder)
        self._is_format_3 = "zarr.json" in self._root

    def is_current(self) -> bool:
        """Say whether the root is still what was read."""
        return read_root(self._folder) == self._root

    def grown(self, name: Hashable, shape: Sequence[int]) -> ZarrArray:
        """Return an array as if it had this `shape`. Nothing is written."""
        document = parsed(self._folder.read(self._key(name))) | {"shape": list(shape)}
        return self._folder.array(name, document)

    def commit(self, arrays: Mapping[Hashable, ZarrArray], attrs: Record, ticket: Ticket) -> None:
        """Store the shapes of these `arrays`, and then a root with those and these `attrs`."""
        root = {key: parsed(value) for key, value in self._root.items()}
        if self._is_format_3:
            owners = [root["zarr.json"]["attributes"]]
            listed = root["zarr.json"]["consolidated_metadata"]["metadata"]
        else:
            listed = root[".zmetadata"]["metadata"]
            owners = [root[".zattrs"], listed[".zattrs"]]
        for owner in owners:
            owner.pop(HIDDEN_UP_TO, None)
            owner.update(attrs)
        for name, array in arrays.items():
            key = self._key(name)
            listed[name if self._is_format_3 else key]["shape"] = array.shape
            self._write(key, parsed(self._folder.read(key)) | {"shape": array.shape}, ticket)
            (self._folder / str(name)).flush()
        for key, document in root.items():
            self._write(key, document, ticket)
        self._folder.flush(deep=False)

    def _key(self, name: Hashable) -> str:
        return f"{name}/{'zarr.json' if self._is_format_3 else '.zarray'}"

    def _write(self, key: str, document: Record, ticket: Ticket) -> None:
        ticket.check()
        self._folder.write(key, json.dumps(document, indent=2).encode())


def _encoded(name: Hashable, coord: xr.Variable, stored: xr.Variable, dtype: Any) -> Array:
    """Return a `coord` in the units of the `stored` one and in its `dtype`, if those hold it."""
    is_index = isinstance(coord, xr.IndexVariable)
    values = np.asarray(without_zone(coord.to_index()) if is_index else coord.values)
    units = {key: stored.encoding[key] for key in ("units", "calendar") if key in stored.encoding}
    if units and values.size:
        are_dates = " since " in units["units"]
        coder = xr.coders.CFDatetimeCoder() if are_dates else xr.coders.CFTimedeltaCoder()
        with ignoring():  # that they are no whole numbers
            values = coder.encode(xr.Variable(coord.dims, values, encoding=units)).values
    elif values.dtype.kind in "OU":
        values = np.strings.encode(as_text(values)) if dtype.kind == "S" else as_text(values)
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
    if np.any((cast != values) & (values == values)):
        raise ValueError(
            f"The store holds {name!r} as {units.get('units', dtype)}, which cannot hold the new "
            "values. Round or shorten them, or write a new store."
        )
    return np.asarray(cast)


def _finished_result(final: Folder, new: xr.Dataset) -> xr.Dataset:
    try:
        stored = opened(final, new, chunks=None)
    except (ValueError, KeyError, FileNotFoundError):  # it is not consolidated, or names no dims
        stored = xr.Dataset()
    if not {"xddwf_verb", "xddwf_dim", "xddwf_options"} <= stored.attrs.keys():
        raise ValueError(
            f"{final} cannot be updated, as it is no result of xddwf with consolidated metadata. "
            "Choose another place."
        )
    check_readable(stored)
    return stored


def _file_shape(array: ZarrArray) -> tuple[int, ...]:
    return array.shards or array.chunks


def _bytes_for_a_file(array: ZarrArray) -> int:
    return int(COPIES * array.dtype.itemsize * math.prod(_file_shape(array)))


def _regions(array: ZarrArray, changed: Region, files: int) -> Iterator[Region]:
    """Cut what is `changed` of an `array` into regions of up to so many `files`, sharing none."""
    file = _file_shape(array)
    counts = [math.ceil(r.stop / n) - r.start // n for r, n in zip(changed, file, strict=True)]
    return cut(changed, np.multiply(file, grow([1] * len(file), counts, files)).tolist(), changed)


def _copy(tail: Any, array: ZarrArray, changed: Region, ticket: Ticket, region: Region) -> None:
    """Fill a `region` of `array` from the `tail`, which holds all that is `changed`."""
    ticket.check()
    Folder(array.store).forget_listings()  # or a file with the past might be taken for absent
    array[region] = tail[within(region, changed)].astype(array.dtype, copy=False)
