"""Starting Dask workers, and spreading tasks over them. Internal."""
