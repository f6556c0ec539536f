"""Whether somebody is watching the output."""

import sys


def is_watched() -> bool:
    """Say whether this process runs on a terminal or in a notebook."""
    ipython = sys.modules.get("IPython")
    in_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
    return in_notebook or bool(sys.stderr and sys.stderr.isatty())
