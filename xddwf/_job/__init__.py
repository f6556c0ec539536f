"""Layer 2: the job that smooths into a Zarr store, in bounded memory, and resumes.

`job` has the whole, and `variable_steps` the order of the steps for one `variable`. The rest:

- Before any work: `settings`, `origins` (of the input), `planning` with `memory`, `arranging`
  (``chunks=``), `drafting` (of the store), `fingerprint`, and `describing` (the dry run).
- Around the work: `claim`, `destination` (begin and commit) and `temporary`, and their `records`.
- The work: `reading` the input, a `step` with its `ledger`, temporary `pieces`, and `runner` on
  threads or a `cluster`.
- Stores of any kind: `folders`, `addresses` and the `event_loop`, and their `failures`.
"""
