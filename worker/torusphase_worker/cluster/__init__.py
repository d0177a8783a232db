"""Where tasks run: a Dask cluster that is started here or joined, and the pool that studies share it through."""
