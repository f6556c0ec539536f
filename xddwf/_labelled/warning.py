"""Warnings that point at the user's own line, and the filters that hide those of others."""

import contextlib
import inspect
import re
import sys
import threading
import warnings
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from xddwf._numerics.sampling.doubts import Doubt

# Of two threads that each change the filters and put them back, the later leaves the other's.
_filtering = threading.RLock()
_said: set[tuple[str, str]] = set()
# What only the values show, which for lazy data is when they are computed.
_MESSAGES = {
    Doubt.KEPT_FAULTS: """
        Some readings of {} cannot be true: they lie far from all the others or far beyond limits=,
        or repeat as a stuck sensor's do. They fill no gap, but stay in the result and in any total.
        Pass robust=True to flag and replace them, or mask them with .where.""",
    Doubt.UNSEEN_HOURS: """
        Some gaps of {} lie at hours of the day, or on days of the week, that were never seen, so
        what is filled there is a guess. If the truth is zero then, pass a baseline= that is zero
        there. To leave those gaps open, pass a shorter max_gap=.""",
    Doubt.LONG_CYCLE: """
        A period in cycle= is too long for a series of {}, and is not used there. The readings must
        cover one and a half periods. Use a longer stretch, or leave that period out.""",
    Doubt.PRICES: """
        The values of {} hardly change from step to step, so they look like prices and not like
        returns. Pass returns, such as np.log(prices).diff('time').""",
}


@contextlib.contextmanager
def ignoring(message: str = "") -> Iterator[None]:
    """Hide the warnings that start with `message`."""
    with _filtering, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message)
        yield


class _Overlap:
    """A context that calls in several threads share, and after which the filters are as before.

    dask and xarray change them for a moment too, and without a lock.
    """

    _calls, _has_overlapped = 0, False

    def __enter__(self) -> None:
        with _filtering:
            if not self._calls:
                filters, self._restoring = warnings.filters, contextlib.ExitStack()
                self._restoring.enter_context(warnings.catch_warnings())
                warnings.filters = filters  # and no copy, which would lose the user's changes
            self._calls, self._has_overlapped = self._calls + 1, self._calls > 0

    def __exit__(self, *_error: object) -> None:
        with _filtering:
            self._calls -= 1
            if not self._calls and self._has_overlapped:
                self._restoring.close()


keeping_filters = _Overlap()


@dataclass(frozen=True)
class Warner:
    """Words each doubt about the data of this `name`, once for the call that has this `token`."""

    name: Hashable
    token: str
    ignored: tuple[Doubt, ...] = ()

    def __call__(self, doubt: Doubt) -> None:
        """Warn of a `doubt`."""
        subject = "these data" if self.name is None else repr(self.name)
        if doubt not in self.ignored:
            _warn_once(" ".join(_MESSAGES[doubt].split()).format(subject), self.token)

    def __dask_tokenize__(self) -> str:
        return repr((self.name, self.ignored))  # calls that are alike share their tasks


def _warn_once(message: str, token: str) -> None:
    """Warn, unless this process has done so for this `token`. A worker warns its clients."""
    with _filtering:
        if (message, token) in _said:
            return
        _said.add((message, token))
    if distributed := sys.modules.get("distributed"):
        with contextlib.suppress(ValueError):  # this is no worker
            distributed.get_worker()
            with ignoring(re.escape(message)):  # as it would warn here too
                distributed.warn(message)
            return
    warn(message)


def warn(message: str) -> None:
    """Warn the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("xddwf."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
