"""Layer 2: reading archives of files.

`archive` is the way in. It opens `files`, of which `containers` names those that cannot be read,
and finds their `time_dims`. `joining` then makes one Dataset of the `parts`: it puts them on one
axis of `stamps`, matches their `stations` and `grids`, and joins their other `coordinates`.
"""
