"""The Zarr store of a study. docs/results.md gives its format, and the protocol that survives a crash."""
