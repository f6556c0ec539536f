"""Showing a verb's options in its signature and its docstring, where `help` looks for them."""

import inspect
import textwrap
import typing
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from xddwf._entry.keywords import DEFAULTS, SmoothOptions
from xddwf._options.table import OPTIONS, PAPER_DEFAULTS, SETTINGS

_Function = TypeVar("_Function", bound=Callable[..., Any])
#: The record of every keyword.
RECORDS = SETTINGS | OPTIONS


def spelled_out(function: _Function) -> _Function:
    """List the keywords of ``**options`` in the signature of a `function`.

    A docstring that says what it returns gets its parameters too, unless it has them. Only that of
    `smooth` describes the options of `smooth`.
    """
    signature, name = inspect.signature(function), function.__name__
    *own, options = signature.parameters.values()
    hints = typing.get_args(options.annotation)[0].__annotations__
    defaults = DEFAULTS.get(name.removesuffix("_to_zarr"), {})
    keywords = [_keyword(key, defaults) for key in RECORDS if key in hints]
    function.__signature__ = signature.replace(parameters=own + keywords)  # type: ignore[attr-defined]

    if "Parameters\n" not in (text := inspect.getdoc(function) or ""):
        known = () if name == "smooth" else SmoothOptions.__annotations__
        entries = [_entry(each) for each in own[1:] + keywords if each.name not in known]
        entries += ["**options\n    The others of the signature, as for `smooth`.\n"] * bool(known)
        section = f"Parameters\n----------\n{''.join(entries)}\n"
        function.__doc__ = text.replace("Returns\n---", f"{section}Returns\n---")
    return function


def _keyword(name: str, defaults: Mapping[str, Any]) -> inspect.Parameter:
    """Return a keyword with its default, or None if that is empty or depends on the method."""
    (kind, default, _, method, _), only = RECORDS[name], inspect.Parameter.KEYWORD_ONLY
    is_open = name in PAPER_DEFAULTS or method == "paper" or default == ()
    shown = None if is_open else defaults.get(name, default)
    return inspect.Parameter(name, only, default=shown, annotation=f"{kind.hint} | None")


def _entry(keyword: inspect.Parameter) -> str:
    if keyword.name == "store":
        return "store : path, URL or zarr store\n    Where the result goes.\n"
    if keyword.name == "dim":
        return "dim : hashable\n    The dim along which each series runs.\n"
    record, default = RECORDS[keyword.name], keyword.default
    kind = record.kind.hint + (", optional" if default is None else f", default {default!r}")
    text = record.help + (f" {record.method.capitalize()} method only." if record.method else "")
    return f"{keyword.name} : {kind}\n{textwrap.indent(textwrap.fill(text, 84), '    ')}\n"
