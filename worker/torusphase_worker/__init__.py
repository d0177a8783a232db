"""Studies: spec, plan, batches on Dask, Zarr.

What is public here is the spec and the store's format, which plain xarray reads. `load_torus` adds the one thing that
xarray cannot do, and `read_catalogue` reads JPL's exports. The modules are internal, and may change in any release.
"""

from torusphase_worker.catalogue.contents import Catalogue
from torusphase_worker.catalogue.reading import read_catalogue
from torusphase_worker.stored_torus import load_torus

__all__ = ["Catalogue", "load_torus", "read_catalogue"]
