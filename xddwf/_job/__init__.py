"""Layer 2: the job that runs a verb into a Zarr store, in bounded memory, and resumes.

storage         stores of any kind; the claim, the ledger of finished tasks, the temporary store
planning        the input's origins, the job's fingerprint, and tasks and chunks that fit the budget
running         reading a variable, and running tasks on threads or a cluster
steps           what any step does: store its blocks, mark them, and check them later
result          the store of the result, from its draft to its commit; updates; NetCDF files
variable_steps  staging, summing, smoothing and arranging, for one variable
describing      what a dry run says
job             the entry

Each imports only from those above it in this list. A job plans each variable and drafts the store,
which is where a dry run ends. It then takes the claim, resumes if the fingerprint is the same, runs
each variable's steps, and commits. For an update or a NetCDF file it builds that store elsewhere,
and copies it over.
"""
