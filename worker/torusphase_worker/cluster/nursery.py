"""A head start for local workers.

Importing Dask and loading the kernels take seconds, and every worker would do both after the scheduler had done its
own importing. On Linux a fork server does them once, on another core, while this process is still starting; workers
are then forked from it at no cost. This module imports nothing heavy, so that it can be the first thing to run.
"""

import multiprocessing
import os
import signal
import sys

import torusphase as tp

PRELOAD = "torusphase_worker.cluster.preload"

_THREAD_SETTINGS = (
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def prepare_workers() -> None:
    """Begin loading what workers will need, if the kernels are there to load. Calling it again is harmless."""
    # Cases are the unit of parallel work. Threads inside one would only fight over the same cores.
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    # A worker logs before any code of ours runs in it, so only its environment can keep it quiet.
    os.environ.setdefault("DASK_LOGGING__DISTRIBUTED", "critical")
    # macOS's system libraries are not safe across a fork, and Windows has none.
    multiprocessing.set_start_method("forkserver" if sys.platform == "linux" else "spawn", force=True)
    if sys.platform == "linux" and tp.kernels_compiled():
        from multiprocessing import forkserver, resource_tracker

        forkserver.set_forkserver_preload([PRELOAD])
        resource_tracker.ensure_running()
        # Children inherit the mask, so a Ctrl-C at the terminal cannot catch them before they choose to ignore it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            forkserver.ensure_running()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
