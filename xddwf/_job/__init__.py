"""Layer 2: the resumable Zarr job."""
