"""Studies on real worker processes, whose solver is made to raise or to die at chosen cases."""

import asyncio
import json
from contextlib import suppress

import dask.config
import pytest
import xarray as xr

import torusphase as tp
from clusters import on_pool, results_of, start_cluster, study
from torusphase_worker import load_torus
from torusphase_worker.errors import StudyError
from torusphase_worker.storage import folder_at
from torusphase_worker.store.query import Query, select
from torusphase_worker.store.reader import Results
from torusphase_worker.store.torus_cache import TorusCache

# Each worker runs this as it starts. Particular values in a spec set off the faults; every call is logged.
SABOTAGE = """
import json, os
import torusphase as tp

if "rephase" not in globals():  # Dask runs the text twice.
    rephase, window, recover = tp.rephase, tp.window, tp.Transfer.recover
    quasi_periodic, elliptic = tp.quasi_periodic, tp.elliptic

def log(**call):
    with open(os.environ["CALL_LOG"], "a") as file:
        file.write(json.dumps(call) + "\\n")

def sabotage(durations, arguments):
    if 4.2 in durations or arguments["shift"][0] == 0.42:
        if arguments["max_accel"] == 0.51:
            os._exit(1)
        raise ZeroDivisionError("sabotage")

def faulty_rephase(torus, **arguments):
    sabotage([arguments["duration"]], arguments)
    transfer = rephase(torus, **arguments)
    costs = {name: arguments[name] and arguments[name].cost for name in ("guess", "reference")}
    log(method=arguments["method"], cost=transfer.cost, **costs)
    log(tuning=[arguments["weight"], arguments["corridor"]])
    return transfer

def faulty_window(torus, *, durations, guess, references, progress, **arguments):
    def faulty_progress(duration):
        progress(duration)
        sabotage([duration], arguments)

    arguments["progress"] = faulty_progress
    found = window(torus, durations=durations, guess=guess, references=references, **arguments)
    statuses = references and [reference.status for reference in references]
    log(window=arguments["method"], durations=durations, guess=guess and guess.cost, references=statuses)
    return found

def faulty_recover(transfer, at, **arguments):
    if at == 1.5:
        os._exit(1)
    if at == 1.6:
        raise ZeroDivisionError("sabotage")
    log(abort=at)
    return recover(transfer, at, **arguments)

def faulty_quasi_periodic(orbit, **arguments):
    if arguments["omega1"] == 1.5:
        os._exit(1)
    log(omega1=arguments["omega1"], like=arguments["like"] and float(arguments["like"].frequencies[0]))
    return quasi_periodic(orbit, **arguments)

def faulty_elliptic(orbit, eccentricity):
    log(eccentricity=eccentricity, orbit=[os.getpid(), id(orbit)])
    if eccentricity == 0.015:
        raise tp.NoTorusError("eccentricity", "sabotage")
    return elliptic(orbit, eccentricity)

tp.rephase, tp.window, tp.Transfer.recover = faulty_rephase, faulty_window, faulty_recover
tp.quasi_periodic, tp.elliptic = faulty_quasi_periodic, faulty_elliptic
"""

VERTICAL = {
    "orbit": {"family": "vertical", "point": "L1", "frequency": 2.1981},
    "torus": ...,
    "transfer.shift": {"theta1": 0.5},
}


@pytest.fixture(scope="module")
def call_log(tmp_path_factory):
    return tmp_path_factory.mktemp("calls") / "calls.jsonl"


@pytest.fixture(scope="module")
def scheduler(call_log):
    # Fifteen seconds after a death, a LocalCluster closes that worker for good if it is down again just then.
    settings = {"distributed.scheduler.allowed-failures": 0, "distributed.deploy.lost-worker-timeout": "1h"}
    with (
        dask.config.set(settings),
        start_cluster(n_workers=2, preload=[SABOTAGE], env={"CALL_LOG": str(call_log)}) as cluster,
    ):
        yield cluster.scheduler_address


@pytest.fixture
def calls(call_log):
    call_log.write_text("")
    return lambda key: [call for call in map(json.loads, call_log.read_text().splitlines()) if key in call]


def interrupt(scheduler, path, plan):
    """Run a study until a case has converged."""

    async def interrupted(pool):
        running = asyncio.ensure_future(
            study(pool, path, plan, lambda counts: counts.get("converged") and running.cancel())
        )
        with suppress(asyncio.CancelledError):
            await running

    on_pool(scheduler, interrupted)


def test_a_case_starts_from_the_last_converged_one_of_its_method(scheduler, calls, plan_of, tmp_path):
    plan = plan_of({"methods": ["tracking", "torus-energy"], "transfer.shift.theta1": [0.41, 0.42, 0.43]})
    results = results_of(scheduler, tmp_path, plan)

    assert results.status.values.tolist() == [["converged"] * 2, ["crashed"] * 2, ["converged"] * 2]
    assert "ZeroDivisionError('sabotage')" in results.message.values[1, 0]
    (tracking, path), _, (_, last_path) = results.cost.values.tolist()
    assert [(call["method"], call["guess"], call["reference"]) for call in calls("method")] == [
        ("torus-energy", None, None),
        ("torus-energy", path, None),
        ("tracking", None, path),
        ("tracking", tracking, last_path),
    ]


def test_a_weight_and_a_corridor_reach_the_solver_and_label_its_results(scheduler, calls, plan_of, tmp_path):
    changes = {"options.weight": [0, 10], "transfer.corridor": [0.01, 0.02], "options.case_timeout": 1e-9}
    results = results_of(scheduler, tmp_path, plan_of(VERTICAL | {"methods": ["min-deviation"], **changes}))

    assert sorted(call["tuning"] for call in calls("tuning")) == [[0, 0.01], [0, 0.02], [10, 0.01], [10, 0.02]]
    assert results.status.dims == ("weight", "corridor", "method")
    (row,) = select(Results(tmp_path), Query({"weight": ["0"], "corridor": ["0.02"]})).rows
    assert (row["case"], row["weight"], row["corridor"], row["winding"]) == (1, 0, 0.02, [None, None])


def test_a_duration_that_raises_is_left_out_of_its_window(scheduler, calls, plan_of, tmp_path):
    changes = {"methods": ["tracking", "torus-energy"], "transfer.duration": [4.3, 4.2, 4.1, 400]}
    results = results_of(
        scheduler, tmp_path, plan_of(VERTICAL | {"orbit.frequency": ..., "orbit.jacobi": 3.164} | changes)
    )

    assert results.status.values.T.tolist() == [["converged", "crashed", "converged", "not_converged"]] * 2
    assert all(message.startswith("transfer.duration: ") for message in results.message.values[3])
    assert calls("window") == [
        {"window": "torus-energy", "durations": [4.1, 4.3], "guess": None, "references": None},
        {"window": "tracking", "durations": [4.1, 4.3], "guess": None, "references": ["converged"] * 2},
    ]


def test_failed_references_are_passed_on_and_leave_nothing_to_abort(scheduler, calls, plan_of, tmp_path):
    changes = {"methods": ["torus-throttle", "patches"], "transfer.duration": [3, 4], "options.case_timeout": 1e-9}
    results = results_of(scheduler, tmp_path, plan_of(VERTICAL | changes | {"abort.times": [1, 3.5]}))

    assert [call["references"] for call in calls("window")] == [None, ["timeout"] * 2]
    assert results.recovery_status.values.tolist() == [
        [["not_flyable"] * 2, ["no_transfer", "outside_transfer"]],
        [["not_flyable"] * 2, ["no_transfer"] * 2],
    ]
    assert results.recovery_time.isnull().all()
    assert not calls("abort")


def test_a_window_in_pieces_is_chained_and_resumes_to_the_same_bits(
    scheduler, calls, plan_of, tmp_path, monkeypatch, assert_same_results
):
    monkeypatch.setattr("torusphase_worker.plan.PIECE_LENGTH", 2)
    plan = plan_of(VERTICAL | {"transfer.duration": [3.6, 3.4, 3.2, 3.0], "abort.fractions": 0.25})
    costs = results_of(scheduler, tmp_path / "whole", plan).cost.values.ravel().tolist()
    assert [(call["durations"], call["guess"]) for call in calls("window")] == [
        ([3, 3.2], None),
        ([3.4, 3.6], costs[2]),
    ]
    assert costs == sorted(costs)

    interrupt(scheduler, tmp_path / "resumed", plan)
    done = xr.open_zarr(tmp_path / "resumed").status.values.ravel().tolist().count("converged")
    before = len(calls("abort"))
    results_of(scheduler, tmp_path / "resumed", plan)
    assert len(calls("abort")) - before == 4 - done > 0
    assert_same_results(tmp_path / "resumed", tmp_path / "whole")


def test_eccentricities_share_one_orbit_and_fail_one_by_one(scheduler, calls, plan_of, tmp_path):
    plan = plan_of(VERTICAL | {"system.eccentricity": [0.02, 0.015, 0], "abort.fractions": [0]})
    results = results_of(scheduler, tmp_path, plan)

    assert results.status.values.ravel().tolist() == ["converged", "no_torus", "converged"]
    assert results.message.values[1, 0] == "system.eccentricity: sabotage"
    assert results.recovery_status.values.ravel().tolist() == ["converged", "no_transfer", "converged"]
    assert results.recovery_time.values.ravel()[::2].tolist() == [0, 0]
    assert [call["eccentricity"] for call in calls("eccentricity")] == [0.02, 0.015, 0]
    assert len({tuple(call["orbit"]) for call in calls("eccentricity")}) == 1


def test_cases_whose_recoveries_share_a_task_each_get_their_own(scheduler, plan_of, tmp_path):
    shifts, times = [0.3, 0.4, 0.5, 0.6], [1.0, 2.0]
    changes = {"transfer.shift.theta1": shifts, "transfer.duration": 3, "abort.times": times}
    results, torus = results_of(scheduler, tmp_path, plan_of(VERTICAL | changes)), load_torus(tmp_path)

    for shift, found in zip(shifts, results.recovery_time.squeeze().values, strict=True):
        transfer = tp.rephase(torus, shift=shift, duration=3, max_accel=0.5, method="min-energy", winding="nearest")
        assert found == pytest.approx([transfer.recover(at).duration for at in times])


def test_recoveries_from_given_states_need_no_transfer(scheduler, plan_of, tmp_path):
    torus = tp.Torus.from_orbit(tp.vertical(tp.System(0.01215), "L1", frequency=2.1981))
    states = [torus([1.0]).tolist(), (torus([1.0]) + 1e-3).tolist()]
    changes = {"methods": ["torus-energy", "min-energy"], "transfer.max_accel": [0.5, 0.1], "abort.states": states}
    results = results_of(scheduler, tmp_path, plan_of(VERTICAL | changes))

    assert results.abort_time.isnull().all()
    for limit in (0.5, 0.1):
        expected = tp.recover(torus, states[1], max_accel=limit, strict=True).duration
        assert results.recovery_time.sel(max_accel=limit).values.tolist() == [[0, pytest.approx(expected)]] * 2


def test_each_torus_is_computed_once_like_the_first_that_exists(scheduler, calls, plan_of, tmp_path):
    plan = plan_of({"torus.omega1": [9.0, 1.9, 1.895, 1.8922], "transfer.duration": [4.0, 4.1]})
    interrupt(scheduler, tmp_path, plan)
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


def test_a_later_study_takes_its_tori_from_the_cache(scheduler, calls, plan_of, tmp_path, assert_same_results):
    cache = TorusCache(folder_at(tmp_path / "cache"))
    results_of(scheduler, tmp_path / "first", plan_of({"torus.omega1": [1.9, 1.895], "transfer.duration": 3}), cache)
    later = plan_of({"torus.omega1": [1.9, 1.895, 1.8922]})
    results_of(scheduler, tmp_path / "cached", later, cache)
    assert [call["omega1"] for call in calls("omega1")] == [1.9, 1.895, 1.8922]
    assert (cache.hits, cache.misses) == (2, 3)

    for file in (tmp_path / "cache").iterdir():
        data = bytearray(file.read_bytes())
        data[len(data) // 2] ^= 1
        file.write_bytes(data)
    results_of(scheduler, tmp_path / "computed", later, cache)
    assert (cache.hits, cache.misses) == (2, 6)
    assert_same_results(tmp_path / "cached", tmp_path / "computed")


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
    huge = plan_of({"transfer.shift.theta1": {"start": 0.5, "stop": 1, "num": 10**6}})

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


def test_a_recovery_that_raises_or_kills_its_worker_fails_alone(scheduler, plan_of, tmp_path):
    results = results_of(scheduler, tmp_path, plan_of(VERTICAL | {"abort.times": [1.4, 1.5, 1.6, 1.7]}))
    assert results.status.item() == "converged"
    assert results.recovery_status.values[0].tolist() == ["converged", "crashed", "crashed", "converged"]
    assert "killing its worker" in results.recovery_message.values[0, 1]
    assert "ZeroDivisionError" in results.recovery_message.values[0, 2]
    assert results.recovery_time.notnull().values[0].tolist() == [True, False, False, True]


def test_a_torus_that_kills_its_worker_fails_alone(scheduler, plan_of, tmp_path):
    results = results_of(scheduler, tmp_path, plan_of({"torus.omega1": [1.5, 1.8922]}))
    assert results.status.values[:, 0].tolist() == ["crashed", "converged"]
    assert "computing the torus kept killing its worker" in results.message.values[0, 0]


def test_losing_the_scheduler_for_good_stops_the_study_and_blames_no_case(plan_of, tmp_path, monkeypatch):
    monkeypatch.setattr("torusphase_worker.cluster.connect._PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr("torusphase_worker.cluster.connect._CONNECT_SECONDS", 2)

    async def orphaned(pool):
        running = asyncio.ensure_future(study(pool, tmp_path, plan_of()))
        while not pool.roster.connected:
            await asyncio.sleep(0.05)
        await asyncio.to_thread(cluster.close)
        await running

    with start_cluster(n_workers=0) as cluster, pytest.raises(StudyError, match="the cluster failed"):
        on_pool(cluster.scheduler_address, orphaned)
    assert xr.open_zarr(tmp_path).status.values.tolist() == ["pending"]
