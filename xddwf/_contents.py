"""Finding objects of some kinds within others, such as the stores that a dask graph reads.

Where a library keeps them is private. But pickling visits all that an object needs for its work.
"""

import types
from typing import Any

import cloudpickle
import numpy as np


def contents(holder: Any, kinds: type | types.UnionType) -> list[Any]:
    """Return the objects of these `kinds` at any depth in `holder`, but not those within them."""
    visitor = _Visitor(holder, kinds)
    visitor.dump(holder)
    return list(visitor.found.values())


class _Visitor(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, holder: Any, kinds: type | types.UnionType) -> None:
        super().__init__(types.SimpleNamespace(write=lambda _content: None))  # no pickle is kept
        self._holder, self._kinds = holder, kinds
        self.found: dict[int, Any] = {}

    def persistent_id(self, item: Any) -> int | None:
        """Note an `item` that is sought, and say whether to look no further into it."""
        if isinstance(item, self._kinds) and item is not self._holder:
            self.found[id(item)] = item
            return 0
        return 0 if isinstance(item, np.ndarray) else None

    def reducer_override(self, item: Any) -> Any:
        """Take `item` apart as pickle would, or into its attributes if it cannot be pickled."""
        if isinstance(item, type | types.FunctionType):
            return super().reducer_override(item)
        try:
            reduce = self.dispatch_table.get(type(item))
            return reduce(item) if reduce else item.__reduce_ex__(self.proto)
        except Exception:  # each library refuses in its own way
            return object, (), list(getattr(item, "__dict__", {}).values())
