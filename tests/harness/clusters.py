"""Studies run in the test's own process, on Dask workers that listen on loopback."""

import asyncio

import xarray as xr
from distributed import LocalCluster

from torusphase_worker.cluster.address import Cluster
from torusphase_worker.cluster.connect import open_pool
from torusphase_worker.runner import run_study, writing


def start_cluster(**options):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    return LocalCluster(threads_per_worker=1, silence_logs=50, **loopback, **options)


def on_pool(scheduler, work):
    async def main():
        async with open_pool(Cluster(scheduler=scheduler), print) as pool:
            return await work(pool)

    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main())


async def study(pool, path, plan, progress=lambda counts: None, cache=None):
    async with writing(path, plan) as writer:
        await run_study(plan, writer, pool, progress, cache)


def results_of(scheduler, path, plan, cache=None):
    on_pool(scheduler, lambda pool: study(pool, path, plan, cache=cache))
    return xr.open_zarr(path).load()
