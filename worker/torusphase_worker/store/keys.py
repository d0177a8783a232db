"""The names in a store that are not those of its arrays."""

ROOT = "zarr.json"

WORK = ".torusphase-unfinished"
"""Where the writer keeps its own files. It is there from the first write until the study is finished."""

LOCK = f"{WORK}/lock"
JOURNAL = f"{WORK}/journal"
UNPUBLISHED = f"{WORK}/attributes.json"
RETRYING = f"{WORK}/retrying.npz"
