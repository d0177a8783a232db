"""Studies on real worker processes, whose solver is made to raise or to die at chosen cases."""

import asyncio
import json
from contextlib import suppress

import dask.config
import pytest
import xarray as xr
from distributed import LocalCluster

import torusphase as tp
from torusphase_worker import load_torus
from torusphase_worker.cluster.connect import open_pool
from torusphase_worker.errors import StudyError
from torusphase_worker.runner import run_study, writing

# Each worker runs this as it starts. Particular values in a spec set off the faults; every call is logged.
SABOTAGE = """
import json, os
import torusphase as tp

if "rephase" not in globals():  # Dask runs the text twice.
    rephase, quasi_periodic = tp.rephase, tp.quasi_periodic

def log(**call):
    with open(os.environ["CALL_LOG"], "a") as file:
        file.write(json.dumps(call) + "\\n")

def faulty_rephase(torus, **arguments):
    if arguments["duration"] == 4.2:
        if arguments["max_accel"] == 0.51:
            os._exit(1)
        raise ZeroDivisionError("sabotage")
    transfer = rephase(torus, **arguments)
    costs = {name: arguments[name] and arguments[name].cost for name in ("guess", "reference")}
    log(method=arguments["method"], cost=transfer.cost, **costs)
    return transfer

def faulty_quasi_periodic(orbit, **arguments):
    if arguments["omega1"] == 1.5:
        os._exit(1)
    log(omega1=arguments["omega1"], like=arguments["like"] and float(arguments["like"].frequencies[0]))
    return quasi_periodic(orbit, **arguments)

tp.rephase, tp.quasi_periodic = faulty_rephase, faulty_quasi_periodic
"""


def start_cluster(**options):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    return LocalCluster(threads_per_worker=1, silence_logs=50, **loopback, **options)


@pytest.fixture(scope="module")
def call_log(tmp_path_factory):
    return tmp_path_factory.mktemp("calls") / "calls.jsonl"


@pytest.fixture(scope="module")
def scheduler(call_log):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        start_cluster(n_workers=2, preload=[SABOTAGE], env={"CALL_LOG": str(call_log)}) as cluster,
    ):
        yield cluster.scheduler_address


@pytest.fixture
def calls(call_log):
    call_log.write_text("")
    return lambda key: [call for call in map(json.loads, call_log.read_text().splitlines()) if key in call]


def on_pool(scheduler, work):
    async def main():
        async with open_pool(print, scheduler=scheduler) as pool:
            return await work(pool)

    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main())


async def study(pool, path, plan, progress=lambda counts: None):
    async with writing(path, plan) as writer:
        await run_study(plan, writer, pool, progress)


def results_of(scheduler, path, plan):
    on_pool(scheduler, lambda pool: study(pool, path, plan))
    return xr.open_zarr(path).load()


def test_a_case_starts_from_the_last_converged_one_of_its_method(scheduler, calls, plan_of, tmp_path):
    plan = plan_of({"methods": ["tracking", "torus-energy"], "transfer.duration": [4.1, 4.2, 4.3]})
    results = results_of(scheduler, tmp_path, plan)

    assert results.status.values.tolist() == [["converged"] * 2, ["crashed"] * 2, ["converged"] * 2]
    assert "ZeroDivisionError('sabotage')" in results.message.values[1, 0]
    (tracking, path), _, (_, last_path) = results.cost.values.tolist()
    assert [(call["method"], call["guess"], call["reference"]) for call in calls("method")] == [
        ("torus-energy", None, None),
        ("tracking", None, path),
        ("torus-energy", path, None),
        ("tracking", tracking, last_path),
    ]


def test_each_torus_is_computed_once_like_the_first_that_exists(scheduler, calls, plan_of, tmp_path):
    plan = plan_of({"torus.omega1": [9.0, 1.9, 1.895, 1.8922], "transfer.duration": [4.0, 4.1]})

    async def interrupted(pool):
        running = asyncio.ensure_future(
            study(pool, tmp_path, plan, lambda counts: counts.get("converged") and running.cancel())
        )
        with suppress(asyncio.CancelledError):
            await running

    on_pool(scheduler, interrupted)
    assert "pending" in xr.open_zarr(tmp_path).status.values
    results = results_of(scheduler, tmp_path, plan)

    assert results.status.values[:, 0, 0].tolist() == ["no_torus", *["converged"] * 3]
    assert results.message.values[0, 1, 0].startswith("torus.omega1: ")
    assert results.period.values[0] == pytest.approx(3.28686044)
    assert [call for call in calls("omega1") if call["like"] is None] == [
        {"omega1": 9.0, "like": None},
        {"omega1": 1.9, "like": None},
    ]
    later = {call["omega1"]: call["like"] for call in calls("omega1") if call["like"] is not None}
    assert later == pytest.approx({1.895: 1.9, 1.8922: 1.9})

    assert load_torus(tmp_path, omega1=1.895).frequencies.tolist() == results.frequencies.values[2].tolist()
    with pytest.raises(ValueError, match=r"torus\.omega1"):
        load_torus(tmp_path, omega1=9)
    with pytest.raises(ValueError, match="a value for each of omega1"):
        load_torus(tmp_path)


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"orbit.jacobi": 3.5}, "no_torus", "orbit.jacobi: "),
        ({"transfer.duration": 3.29 * tp.MAX_PERIODS}, "not_converged", "transfer.duration: "),
        ({"options.case_timeout": 1e-9}, "timeout", ""),
    ],
)
def test_what_only_a_worker_can_find_out_is_an_explained_result(scheduler, plan_of, tmp_path, changes, status, cause):
    results = results_of(scheduler, tmp_path, plan_of(changes))
    assert results.status.item() == status
    assert results.message.item().startswith(cause)
    assert results.cost.isnull().all()


def test_a_small_study_does_not_wait_for_a_huge_one(scheduler, plan_of, tmp_path):
    huge = plan_of({"transfer.duration": {"start": 4.3, "stop": 5, "num": 10**6}})

    async def both(pool):
        under_way = asyncio.Event()
        running = asyncio.ensure_future(
            study(pool, tmp_path / "huge", huge, lambda counts: counts["pending"] < 10**6 and under_way.set())
        )
        running.add_done_callback(lambda _: under_way.set())
        await under_way.wait()
        await study(pool, tmp_path / "small", plan_of())
        running.cancel()
        await asyncio.wait([running])

    on_pool(scheduler, both)
    assert xr.open_zarr(tmp_path / "small").status.values.tolist() == ["converged"]
    assert 0 < json.loads(xr.open_zarr(tmp_path / "huge").status_counts)["converged"] < 5000


# Workers die only from here on. Around a death Dask may run a task twice, which would upset the counts of calls above.
def test_a_case_that_kills_its_worker_fails_alone(scheduler, plan_of, tmp_path):
    plan = plan_of({"transfer.max_accel": [0.51, 0.52], "transfer.duration": [4.1, 4.2, 4.3]})
    results = results_of(scheduler, tmp_path, plan)
    assert results.status.values[..., 0].tolist() == [["converged", "crashed", "converged"]] * 2
    assert "killing its worker" in results.message.values[0, 1, 0]
    # The limit is never reached, so the chain whose case merely raised shows what the other should have found.
    assert results.cost.values[0, ::2] == pytest.approx(results.cost.values[1, ::2], rel=1e-7)


def test_a_torus_that_kills_its_worker_fails_alone(scheduler, plan_of, tmp_path):
    results = results_of(scheduler, tmp_path, plan_of({"torus.omega1": [1.5, 1.8922]}))
    assert results.status.values[:, 0].tolist() == ["crashed", "converged"]
    assert "computing the torus kept killing its worker" in results.message.values[0, 0]


def test_losing_the_scheduler_stops_the_study_and_blames_no_case(plan_of, tmp_path):
    async def orphaned(pool):
        running = asyncio.ensure_future(study(pool, tmp_path, plan_of()))
        while not cluster.scheduler.tasks:
            await asyncio.sleep(0.05)
        await asyncio.to_thread(cluster.close)
        await running

    with start_cluster(n_workers=0) as cluster, pytest.raises(StudyError, match="the cluster failed"):
        on_pool(cluster.scheduler_address, orphaned)
    assert xr.open_zarr(tmp_path).status.values.tolist() == ["pending"]
