"""Studies: spec, plan, batches on Dask, Zarr.

What is public here is the spec and the store's format, which plain xarray reads. `load_torus` adds the one thing that
xarray cannot do, `StudyPlots` draws a store, and `read_catalogue` reads JPL's exports. The modules are internal, and
may change in any release.
"""

from typing import TYPE_CHECKING, Any

from torusphase_worker.catalogue.contents import Catalogue
from torusphase_worker.catalogue.reading import read_catalogue
from torusphase_worker.stored_torus import load_torus

__all__ = ["Catalogue", "StudyPlots", "load_torus", "read_catalogue"]

if TYPE_CHECKING:
    from torusphase_worker.plots.study import StudyPlots
else:
    # Every command imports this package, and only one of them needs Matplotlib.
    def __getattr__(name: str) -> Any:
        if name != "StudyPlots":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from torusphase_worker.plots.study import StudyPlots

        return StudyPlots
