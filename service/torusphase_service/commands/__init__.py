"""The commands. Dask, Zarr and FastAPI take a second or two each to import, so a command imports them as it runs."""
