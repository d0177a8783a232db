"""Real workers whose solver is made to hang or to dawdle: timeouts, turns and cancellation."""

import asyncio

import dask.config
import pytest
import xarray as xr

from clusters import on_pool, results_of, start_cluster, study
from torusphase_worker.cluster.pool import Share

# The one worker runs this as it starts. The thrust limit of a spec chooses the fault.
SABOTAGE = """
import ctypes, os, time
import torusphase as tp
from torusphase_worker.tasks import supervision

supervision._GRACE_SECONDS = 0.5
if "rephase" not in globals():  # Dask runs the text twice.
    rephase, window = tp.rephase, tp.window

def faulty_rephase(torus, **arguments):
    if arguments["max_accel"] == 0.51 and arguments["shift"][0] == 0.42:
        ctypes.PyDLL(None).sleep(3600)  # With the GIL held, so no Python thread could help.
    return rephase(torus, **arguments)

def faulty_window(torus, *, progress, **arguments):
    def dawdle(duration):
        while arguments["max_accel"] == 0.52:  # A window that never ends, though each of its cases does.
            with open(os.environ["BEATS"], "a") as beats:
                beats.write(".")
            progress(duration)
            time.sleep(0.05)
        progress(duration)
        if duration == 4.2:
            time.sleep(3600)

    return window(torus, progress=dawdle, **arguments)

tp.rephase, tp.window = faulty_rephase, faulty_window
"""
ORBIT = {"torus": ..., "transfer.shift": {"theta1": 0.5}, "options.case_timeout": 1}


@pytest.fixture(scope="module")
def beats(tmp_path_factory):
    return tmp_path_factory.mktemp("beats") / "beats.txt"


@pytest.fixture(scope="module")
def cluster(beats):
    """With Dask's default of trying a dead worker's task three times more."""
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        start_cluster(n_workers=1, preload=[SABOTAGE], env={"BEATS": str(beats)}) as cluster,
    ):
        yield cluster


def test_a_task_without_end_shares_its_one_worker_and_stops_when_cancelled(cluster, beats, plan_of, tmp_path):
    endless = plan_of(ORBIT | {"transfer.max_accel": 0.52, "transfer.duration": [4, 5]})

    async def both(pool):
        running = asyncio.ensure_future(study(pool, tmp_path / "endless", endless))
        while not (beats.exists() and len(beats.read_text()) > 80):  # Longer than one case may take.
            assert not running.done()
            await asyncio.sleep(0.1)
        await study(pool, tmp_path / "small", plan_of(ORBIT))
        assert not running.done()
        running.cancel()
        await asyncio.wait([running])

        # Were the task still there, it would take its turn during these.
        await study(pool, tmp_path / "next", plan_of(ORBIT))
        before = beats.read_text()
        await study(pool, tmp_path / "last", plan_of(ORBIT))
        assert (beats.read_text(), pool.tasks_lost) == (before, 0)

    on_pool(cluster.scheduler_address, both)
    assert xr.open_zarr(tmp_path / "small").status.values.tolist() == ["converged"]


def test_the_scheduler_keeps_no_record_for_each_task(cluster):
    def records():
        return sum(1 + len(span.groups) for span in cluster.scheduler.extensions["spans"].spans.values())

    async def one_by_one(pool):
        for number in range(20):
            assert await Share(pool).run(abs, -number) == number
            await asyncio.sleep(0.05)

    before = records()
    on_pool(cluster.scheduler_address, one_by_one)
    assert 0 < records() - before <= 2


@pytest.mark.parametrize(
    "changes",
    [
        {"transfer.max_accel": 0.51, "transfer.shift.theta1": [0.41, 0.42, 0.43]},
        {"transfer.duration": [4.1, 4.2, 4.3]},
    ],
    ids=["holding the GIL", "in a window"],
)
def test_a_case_that_hangs_its_worker_times_out_alone(cluster, plan_of, tmp_path, changes):
    results = results_of(cluster.scheduler_address, tmp_path, plan_of(ORBIT | changes))
    assert results.status.values.ravel().tolist() == ["converged", "timeout", "converged"]
    assert results.message.values[1, 0].startswith("this case hung")
