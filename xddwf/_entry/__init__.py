"""Layer 1: the accessors, the NumPy function and the command. They only compose.

The layers below load numba, dask and zarr, which takes seconds. So they are imported
where they are used, and ``import xddwf`` and ``xddwf --help`` stay quick.
"""
