"""The files that the command is given, and the variables that it takes from them."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from xddwf._archives.chunking import chunked_for_reading
from xddwf._archives.coordinates import with_fixed_positions
from xddwf._archives.files import expand, open_input, other_groups
from xddwf._archives.joining import join
from xddwf._archives.merging import merged, on_grid_of
from xddwf._archives.parts import Parts, first_few
from xddwf._archives.time_dims import (
    as_dim,
    chosen_time_dim,
    with_scalar_stamp,
    with_stamps,
    with_time_dim,
)
from xddwf._labelled.conventions.stations import refuse_ragged
from xddwf._labelled.inputs.companions import keyword_of
from xddwf._labelled.inputs.series import plain
from xddwf._labelled.metadata.attributes import REFERENCES, referenced
from xddwf._labelled.time.axis import check_dim
from xddwf._labelled.verbs.datasets import smoothable, with_supporting_coords
from xddwf._labelled.warning import warn
from xddwf._numerics.sampling.readings import SHORTEST


class Selection(NamedTuple):
    """The `data` to smooth and their `companions`. One variable has its Dataset as `context`."""

    data: xr.DataArray | xr.Dataset
    dim: Hashable
    companions: dict[str, xr.DataArray]
    context: xr.Dataset | None


def select(
    patterns: Sequence[str],
    group: str | None,
    names: Sequence[str],
    dim: Hashable | None,
    serving: Mapping[str, str],
    budget: int,
) -> Selection:
    """Join the variables `names`, and those `serving` as each option, lazily within a `budget`.

    Without `names` it is the only one there is, and without a `dim` the one that is plainly time.
    """
    files = {path: with_scalar_stamp(open_input(path, group)) for path in expand(patterns)}
    try:
        _check_names(files, names, serving)
        dim = dim or chosen_time_dim(files, names)
        archive = _Archive(files, dim, names, budget)
        names = list(dict.fromkeys(names)) or [_only_variable(archive.files, dim, serving.values())]
    except ValueError as error:
        if choice := other_groups(next(iter(files)), group):  # what is sought may be there
            error.add_note(choice)
        raise
    whole = merged({archive.origin(name): archive.joined(name) for name in names}, dim)
    data = archive.origin(names[0]), whole
    companions = {flag: archive.companion(name, data) for flag, name in serving.items()}
    if archive.unused:
        warn(f"Left out, as they hold no step of {first_few(names)}: {first_few(archive.unused)}.")
    if 0 < whole.sizes[dim] < SHORTEST:
        warn(f"{dim!r} has {whole.sizes[dim]} steps, too few to smooth. Check the files and --dim.")

    if len(names) > 1:
        if unfit := set(names) - set(smoothable(whole, dim)):
            raise ValueError(
                f"{min(unfit)} holds flags or no numbers. Leave it out, or give it alone."
            )
        return Selection(whole, dim, companions, None)
    array = whole[names[0]]
    if "history" in whole.attrs:
        array.attrs.setdefault("history", whole.attrs["history"])
    return Selection(array, dim, companions, whole.drop_vars(names))


def _check_names(files: Parts, names: Sequence[str], serving: Mapping[str, str]) -> None:
    """Refuse `names`, and names `serving` as an option, that no file has."""
    known = dict.fromkeys(str(key) for file in files.values() for key in file.data_vars)
    if not known:
        raise ValueError(f"There are no variables at that place in {first_few(files)}.")
    choice = ", ".join(known)
    for name in names:
        if name not in known:
            raise ValueError(f"There is no variable {name!r}. Choose with --var from: {choice}.")
    for key, name in serving.items():
        if not any(name in file.variables for file in files.values()):
            raise ValueError(
                f"There is no variable {name!r} for --{keyword_of(key)}. Choose from: {choice}."
            )


def _only_variable(files: Parts, dim: Hashable, spared: Collection[str]) -> str:
    """Return the one variable that can be smoothed, the `spared` ones aside."""
    rests = [file.drop_vars(file.data_vars.keys() & set(spared)) for file in files.values()]
    names: dict[str, None] = {}
    errors = []
    for rest in [rest for rest in rests if rest.data_vars] or files.values():
        try:
            names |= dict.fromkeys(map(str, smoothable(as_dim(rest, dim), dim)))
        except ValueError as error:
            errors.append(error)
    if not names:
        raise errors[0]
    if len(names) > 1:
        raise ValueError(
            f"Several variables run along {dim!r}. Choose with --var from: {', '.join(names)}."
        )
    return next(iter(names))


class _Archive:
    """The `files`, with their time along `dim`. Those that nothing was taken from are `unused`."""

    def __init__(self, files: Parts, dim: Hashable, names: Sequence[str], budget: int) -> None:
        self.dim, self._budget = dim, budget
        self.unused = list(files)
        self.files: Parts = {}
        is_named = any(dim in file.dims or dim in file.variables for file in files.values())
        for path, file in files.items():
            file = with_time_dim(file, dim, names) if is_named else file
            refuse_ragged(file, file[dim].dims[0] if dim in file and file[dim].ndim else dim)
            file = with_stamps(file, dim, among_others=len(files) > 1)
            self.files[path] = with_supporting_coords(file, dim)

    def origin(self, name: str) -> str:
        """Return the variable `name` and the first file that holds it, for a message."""
        return next(f"{name} of {path}" for path, f in self.files.items() if name in f.variables)

    def joined(self, name: str, parts: Parts | None = None) -> xr.Dataset:
        """Return the variable `name` of all files, with what describes it."""
        parts = parts or self._parts(name)
        for part in parts.values():
            check_dim(part[name], self.dim)
        if not (filled := {path: part for path, part in parts.items() if part.sizes[self.dim]}):
            return next(iter(parts.values()))
        self.unused = [path for path in self.unused if path not in filled]
        return join(filled, name, self.dim)

    def companion(self, name: str, data: tuple[str, xr.Dataset]) -> xr.DataArray:
        """Return a variable or coordinate, which need not run along time, for the `data`."""
        parts = self._parts(name)
        if name != self.dim and any(self.dim in part[name].dims for part in parts.values()):
            return on_grid_of(data, (self.origin(name), self.joined(name, parts)), self.dim)[name]
        self.unused = [path for path in self.unused if path not in parts]
        arrays = [on_grid_of(data, part, self.dim)[name] for part in parts.items()]
        try:  # files that follow each other repeat it, and tiles each hold a part
            pieces = [array.reset_coords(drop=True).to_dataset(name="values") for array in arrays]
            return xr.merge(pieces, compat="no_conflicts", join="outer")["values"].rename(name)
        except ValueError as error:
            raise ValueError(
                f"The files differ in {name!r}, which has no dim {self.dim!r}. Join them in Python."
            ) from error

    def _parts(self, name: str) -> Parts:
        """Keep of each file the variable `name` and what describes it, in chunks that suit."""
        parts = {}
        for path, file in self.files.items():
            if name in file.variables:
                data = chunked_for_reading(plain(file[name]), self._budget)
                described = [data.variable, *data.coords.variables.values()]
                named = {key for v in described for a in REFERENCES for key in referenced(v, a)}
                kept = {*data.coords, *named.intersection(file.coords)} - {name}
                part = file.drop_vars(set(file.variables) - kept).assign({name: data.variable})
                parts[path] = with_fixed_positions(as_dim(part, self.dim), self.dim)
        return parts
