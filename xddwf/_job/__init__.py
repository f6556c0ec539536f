"""Layer 2: the job that smooths into a Zarr store, in bounded memory, and resumes.

`job` has the whole. Under its `settings`, it takes these steps:

1. It finds the input's `origins`, and looks at the `destination`. It does the `planning` of each
   `variable`, by the `memory` of a block, and the `drafting` of the store. A dry run ends here,
   with `describing`.
2. It takes the `claim`, resumes if the `fingerprint` is the same, and opens the `temporary` store.
   These keep `records`.
3. For each variable, `variable_steps` runs `staging`, `summing`, `smoothing` and `arranging`. Each
   is a `step` of tasks for the `runner`, on threads or a `cluster`. Tasks get the input through
   `reading`, write the result or temporary `pieces`, and leave a mark in a `ledger`.
4. The `destination` commits.

Stores of any kind are `folders`, with `addresses`, an `event_loop` and `failures`.
"""
