"""Layer 2: reading archives of files. `archive` is the way in, and takes these steps.

1. Open the `files`. `containers` names those that cannot be read, and `netcdf3` those cut short.
2. Find each file's `time_dims` and `stamps`, and the variable if the flags leave that open.
3. For each variable, `joining` makes one Dataset of its `parts`. It matches their `units`,
   `calendars`, `stations` and `grids`, and joins their `coordinates`.
4. `merging` puts the variables side by side.

`chunking` keeps the reading within a budget, for the job too.
"""
