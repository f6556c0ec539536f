"""Write ``docs/api.md`` from the public signatures and the records of the options.

python -m tests.write_reference
"""

import inspect
import textwrap
from pathlib import Path

import xddwf
from xddwf._options.table import OPTIONS, SETTINGS

TARGET = Path(__file__).parents[1] / "docs" / "api.md"
ACCESSORS = {
    "DataArray": xddwf.DataArrayAccessor,
    "Dataset": xddwf.DatasetAccessor,
    "DataTree": xddwf.DataTreeAccessor,
}
HEAD = """# Reference

<!-- python -m tests.write_reference writes this page. -->

These names, their accessors' classes and [the command](scaling.md#the-command) are the whole public
interface. `help(data.ddwf.smooth)` has examples. An option is honoured or refused, never ignored,
and None stands for its default."""


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def entry(name, function, owners):
    """Describe a function, and name its options or how they differ from those of `smooth`."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    own = [p.replace(annotation=p.empty) for p in parameters if p.kind != p.KEYWORD_ONLY]
    text = f"`{name}{inspect.Signature(own)}`{owners}: {inspect.getdoc(function).splitlines()[0]}"
    keywords = {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}
    if not keywords or name.endswith("_to_zarr"):
        return text
    smooth = inspect.signature(xddwf.DataArrayAccessor.smooth).parameters
    taken = [
        key if default in (None, OPTIONS[key].default) else f"{key}={default!r}"
        for key, default in keywords.items()
    ]
    lacking = [key for key in OPTIONS if key in smooth and key not in keywords]
    if name == "smooth" or len(lacking) > len(keywords) / 2:
        return f"{text} It takes {listed(taken)}."
    more = [key for key in taken if key not in smooth]
    text += f" It takes the options of `smooth`, less {listed(lacking)}"
    return text + (f", and with {listed(more)}." if more else ".")


def functions():
    names = [name for kind in ACCESSORS.values() for name in dir(kind) if name[0] != "_"]
    for name in sorted(set(names)):
        owners = [owner for owner, kind in ACCESSORS.items() if hasattr(kind, name)]
        yield entry(name, getattr(ACCESSORS[owners[0]], name), f" ({', '.join(owners)})")
    yield entry("xddwf.smooth", xddwf.smooth, "") + " Its `xddwf.Result` holds the same variables."


def options(records, method=None):
    for name, record in sorted(records.items()):
        if record.method == method:
            default = "" if record.default in (None, ()) else f"={record.default!r}"
            yield f"`{name}{default}`: {record.help}"


def bullets(entries):
    style = {"initial_indent": "- ", "subsequent_indent": "  ", "break_on_hyphens": False}
    return "\n".join(textwrap.fill(text, 100, **style) for text in entries)


def source():
    parts = [
        HEAD,
        "## Methods of `.ddwf`",
        bullets(functions()),
        "## Options",
        bullets(options(OPTIONS)),
        "### Of the adaptive method alone",
        bullets(options(OPTIONS, "adaptive")),
        "### Of the paper's method alone",
        bullets(options(OPTIONS, "paper")),
        "## Settings of the `_to_zarr` methods",
        bullets(options(SETTINGS)),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    TARGET.write_text(source(), "utf-8")
