"""Failed and costly cases are mended from their neighbours, by a made-up solver that a map of the grid controls."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import torusphase as tp
from clusters import on_pool, results_of, start_cluster
from made_up_solver import SURCHARGE, MadeUpSolver, cheap_cost
from torusphase_worker.cluster.pool import Share
from torusphase_worker.runner import replay
from torusphase_worker.store.reader import Results
from torusphase_worker.tasks import transfers
from torusphase_worker.tasks.cost_jumps import is_suspect


def grid(luck, *, window=False):
    places = range(len(luck[1]))
    line = {"transfer.duration": [10 + place for place in places]} if window else {"transfer.shift.theta1": [*places]}
    return {"torus": ..., "transfer.shift": {"theta1": 0}, "transfer.max_accel": list(luck), **line}


@pytest.fixture
def first_chain(plan_of, monkeypatch):
    """Solve it here, and give its records, the solver's calls and the places in the batch that were announced."""

    def solve(luck, changes=None, *, window=False):
        solver, announced = MadeUpSolver(luck), []
        monkeypatch.setattr(tp, "rephase", solver.rephase)
        monkeypatch.setattr(tp, "window", solver.window)
        monkeypatch.setattr(transfers, "load_kernels", lambda: None)
        monkeypatch.setattr(transfers, "unpack_torus", lambda _: SimpleNamespace(system=tp.System(0.01)))
        monkeypatch.setattr(transfers, "checkpoint", lambda place, _: announced.append(place))
        plan = plan_of(grid(luck, window=window) | (changes or {}))
        records = transfers.solve_batch(plan.batch(next(plan.chains(0))), None, {}).records
        return SimpleNamespace(records=records, calls=solver.calls, announced=announced)

    return solve


def costs(records):
    return [record.values.get("cost") if record.status == "converged" else record.status for record in records]


def retried(chain):
    return [place for *_, place, kind in chain.calls if kind == "again"]


@pytest.mark.parametrize("luck", ["n...", "c...", "l...", "$...", "$$$$....", "nl$c$.$$", "$n."])
def test_failed_and_costly_cases_are_mended_from_later_ones(first_chain, luck):
    assert costs(first_chain({1: luck}).records) == [cheap_cost(place) for place in range(len(luck))]


def test_an_improvement_passes_over_failures_and_ends_where_it_gains_nothing(first_chain):
    chain = first_chain({1: "$NT!$..."})
    assert costs(chain.records) == [10, "not_converged", "timeout", "crashed", 14, 15, 16, 17]
    assert not {2, 3, 6, 7} & set(retried(chain))


def test_a_smooth_chain_is_solved_once(first_chain):
    assert first_chain({1: "$" * 8, 2: "." * 8}).calls == [("min-energy", 1, place, "first") for place in range(8)]


@pytest.mark.parametrize(
    "curve",
    [
        lambda x: x**2,
        lambda x: abs(x),
        lambda x: 1 + math.exp(-3 * x),
        lambda x: 2 + math.sin(x),
        lambda x: (abs(x) - 4) ** 2,
        lambda x: 1 + 1e-9 * math.sin(1e3 * x),
    ],
)
def test_no_case_on_a_smooth_curve_is_suspect_but_one_on_a_step_is(curve):
    for start in np.arange(-3, 2, 0.05):
        smooth = {place: curve(start + 0.1 * place) for place in (0, 1, 2, 4, 5, 6, 7)}
        assert not any(is_suspect(smooth, place) for place in smooth)
        for edge in (0, 2, 6):
            step = 3 * max(smooth.values())
            stepped = {place: cost + step * (place <= edge) for place, cost in smooth.items()}
            assert is_suspect(stepped, edge)


@pytest.mark.parametrize("spike", range(4))
def test_a_lone_costly_case_is_the_only_suspect(spike):
    found = {place: cheap_cost(place) + 10 * (place == spike) for place in range(5)}
    assert [place for place in found if is_suspect(found, place)] == [spike]


def test_a_retry_that_raises_leaves_what_was_known(first_chain):
    assert costs(first_chain({1: "?.."}).records) == ["not_converged", 11, 12]


@pytest.mark.parametrize("window", [False, True])
def test_a_neighbour_outside_the_chain_mends_it_and_is_not_recorded(first_chain, window):
    chain = first_chain({1: "ncn", 2: "n.n"}, window=window)
    assert costs(chain.records) == [10, 11, 12]
    assert [place for _, limit, place, _ in chain.calls if limit == 2] == [0, 1]
    assert sum(record.values["seconds"] for record in chain.records) == len(chain.calls)
    assert chain.announced == [place for _, _, place, _ in chain.calls[3 if window else 0 :]]


def test_the_neighbour_past_the_end_of_a_chain_mends_it(first_chain):
    assert costs(first_chain({1: "nnnnn....."}).records) == [10, 11, 12, 13, 14]


def test_nothing_outside_is_solved_for_a_lack_of_thrust_or_along_an_ignored_dimension(first_chain):
    assert len(first_chain({1: "ll", 2: ".."}).calls) == 2
    assert len(first_chain({1: "nn"}, {"options.epsilon": [0.5, 0.9]}).calls) == 2


def test_a_failure_whose_time_runs_out_is_a_timeout_that_keeps_its_cause(first_chain):
    chain = first_chain({1: "nn", 2: ".."}, {"options.case_timeout": 1.5})
    assert costs(chain.records) == ["timeout"] * 2
    assert chain.records[0].message.endswith("after it ended as not_converged: bad luck")
    assert not retried(chain)


def test_a_follower_gets_the_mended_reference_and_no_retry_without_one(first_chain):
    chain = first_chain({1: "n$..N"}, {"methods": ["tracking", "torus-energy"]})
    assert costs(chain.records) == [10, 11, 12, 13, "not_converged"] * 2
    assert [kind for method, *_, kind in chain.calls if method == "tracking"] == ["first"] * 5


def test_workers_and_replays_give_the_same_bits(plan_of, tmp_path, assert_same_results):
    luck = {1: "$$T$.nnnnn", 2: "nnNnn$$$$$", 3: "nnn.nlllll"}
    preload = f"import made_up_solver, torusphase\ntorusphase.rephase = made_up_solver.MadeUpSolver({luck}).rephase"
    plan = plan_of(grid(luck) | {"output.trajectories": False})

    async def replayed(pool):
        return [await replay(plan, Results(tmp_path / "one"), number, Share(pool)) for number in (0, 3, 10, 14)]

    with start_cluster(n_workers=1, preload=[preload]) as cluster:
        results = results_of(cluster.scheduler_address, tmp_path / "one", plan)
        cluster.scale(2)
        cluster.wait_for_workers(2)
        results_of(cluster.scheduler_address, tmp_path / "two", plan)
        records = on_pool(cluster.scheduler_address, replayed)

    assert_same_results(tmp_path / "one", tmp_path / "two")
    nan = math.nan
    expected = [
        [10, 11, nan, 13, 14, 15, 16, 17, 18, 19],
        [10, 11, nan, 13, 14, *(cheap_cost(place) + SURCHARGE for place in range(5, 10))],
        [10, 11, 12, 13, 14, nan, nan, nan, nan, nan],
    ]
    np.testing.assert_array_equal(results.cost[..., 0], expected)
    np.testing.assert_array_equal(results.winding[0, :3, 0], [[0, nan], [-1, nan], [nan, nan]])
    for record in records:
        for name in ("cost", "residual"):
            assert record.values[name] == results[name].values.ravel()[record.number]
