"""Blocks of paths on Dask, and the Zarr store. Internal."""
