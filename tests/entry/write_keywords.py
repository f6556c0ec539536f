"""Write ``xddwf/_entry/keywords.py`` from the tables of verbs and options.

python -m tests.entry.write_keywords
"""

from pathlib import Path

from xddwf._labelled.verbs.mapping import map_array
from xddwf._labelled.verbs.table import SMOOTH, VERBS
from xddwf._options.table import OPTIONS, SETTINGS

TARGET = Path(__file__).parents[2] / "xddwf" / "_entry" / "keywords.py"
POSITIONAL = {"gaps"}
NAME_DIMS = {"pool", "neighbors", "noise_from", "panel"}
HEAD = '''"""The keywords of each verb, for editors, type checkers and signatures.

``python -m tests.entry.write_keywords`` writes this file from the tables of verbs and options.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xddwf._entry.result import Result

if TYPE_CHECKING:
    from zarr.abc.store import Store

Place: TypeAlias = "str | os.PathLike[str] | Store"
Dims: TypeAlias = str | Sequence[Hashable]
Duration: TypeAlias = str | float | datetime.timedelta | np.timedelta64
Cut: TypeAlias = Duration | datetime.date | np.datetime64
Durations: TypeAlias = Duration | Sequence[Duration]
Limits: TypeAlias = tuple[float | None, float | None]
Law: TypeAlias = Literal["poisson", "exponential", "chi2"] | Callable[[Any], ArrayLike]
Predictors: TypeAlias = xr.DataArray | xr.Dataset | Sequence[xr.DataArray]
Earlier: TypeAlias = xr.DataArray | xr.Dataset | xr.DataTree'''


def hints(records, names):
    chosen = (name for name in records if name in names and name not in POSITIONAL)
    return [f"{name}: {records[name].kind.hint} | None".replace("'", '"') for name in chosen]


def typed_dicts():
    """Return the lines of each TypedDict, by its name."""
    found = {"JobSettings": hints(SETTINGS, SETTINGS)}
    for name, verb in VERBS.items():
        title = name.title().replace("_", "")
        found[f"{title}Options"] = hints(OPTIONS, verb.options)
        if verb.compute is map_array:
            found[f"{title}Job"] = found["JobSettings"] + found[f"{title}Options"]
    unlabelled = hints(OPTIONS, set(SMOOTH.options) - NAME_DIMS)
    found["ArrayOptions"] = [
        line.replace("xr.DataArray", "ArrayLike").replace("Earlier", "Result")
        for line in unlabelled
    ]
    for base, other in ("_Shrinking", "SpectrumOptions"), ("_Timed", "VolatilityOptions"):
        found[base] = [line for line in found["ArrayOptions"] if line in found[other]]
    return found


def source():
    """Return the file, in which each TypedDict inherits all that it can from smaller ones."""
    parts, written = [HEAD], {}
    for name, lines in sorted(typed_dicts().items(), key=lambda item: len(item[1])):
        bases, own = [], lines
        for base, inherited in reversed(written.items()):
            if inherited <= set(lines) and inherited & set(own):
                bases, own = [*bases, base], [line for line in own if line not in inherited]
        body = "".join(f"\n    {line}" for line in own) or " ..."
        parts.append(f"class {name}({', '.join(bases) or 'TypedDict'}, total=False):{body}")
        written[name] = set(lines)
    entries = []
    for name, verb in VERBS.items():
        if shown := {key: value for key, value in verb.defaults({}).items() if key in verb.options}:
            entries.append(f"    {name!r}: {shown},\n".replace("'", '"'))
    parts.append(f"DEFAULTS: dict[str, dict[str, Any]] = {{\n{''.join(entries)}}}\n")
    return "\n\n\n".join(parts)


if __name__ == "__main__":
    TARGET.write_text(source(), "utf-8")
