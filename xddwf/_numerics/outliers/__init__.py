"""The readings that ``robust=True`` sets aside."""
