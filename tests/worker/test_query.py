"""Filters, sorting, paging and the digest, against pandas on a store of several chunks."""

import numpy as np
import pytest
import xarray as xr

import torusphase as tp
from torusphase_worker.errors import BadInputError
from torusphase_worker.records import CaseRecord
from torusphase_worker.store.digest import digest
from torusphase_worker.store.query import Query, select
from torusphase_worker.store.reader import Results
from torusphase_worker.store.writer import StoreWriter


@pytest.fixture(scope="module")
def store(plan_of, tmp_path_factory):
    sweep = {"transfer.max_accel": [0.3, 0.1, 0.2], "transfer.duration": {"start": 1, "stop": 4, "step": 0.001}}
    path = tmp_path_factory.mktemp("query")
    writer = StoreWriter(path, plan_of({**sweep, "methods": ["tracking", "min-energy"]}))
    costs = np.random.default_rng(1).integers(0, 500, 17_000).tolist()
    writer.open()
    writer.record(
        [
            CaseRecord(number, tp.Status.CONVERGED, "", {"cost": cost})
            if cost > 20
            else CaseRecord(number, tp.Status.TIMEOUT, f"cause {cost}")
            for number, cost in enumerate(costs)
        ]
    )
    writer.close()
    assert len(list(Results(path).blocks())) > 1
    return path


@pytest.fixture(scope="module")
def frame(store):
    dataset = xr.open_zarr(store)
    return dataset[["cost", "status", "message"]].to_dataframe(dim_order=dataset.cost.dims).reset_index()


@pytest.mark.parametrize("sort", [None, "cost", "-cost", "max_accel", "-status"])
@pytest.mark.parametrize(
    ("where", "expression"),
    [
        ({}, "duration > 0"),
        ({"status": ["timeout", "pending"]}, "status != 'converged'"),
        ({"method": ["cme"], "max_accel": ["0.1", "2e-1"]}, "method == 'min-energy' and max_accel < 0.25"),
        ({"duration": ["2.0000001"]}, "duration == 2"),
        ({"status": ["collision"]}, "duration < 0"),
    ],
)
def test_a_page_is_what_pandas_selects(store, frame, where, expression, sort):
    expected = frame.query(expression)
    if sort is not None:
        expected = expected.sort_values(sort.lstrip("-"), ascending=sort[0] != "-", kind="stable")
    offset = len(expected) * 2 // 3
    page = select(Results(store), Query(where, sort, offset, limit=300))
    assert page.total == len(expected)
    assert [row["case"] for row in page.rows] == expected.index[offset : offset + 300].tolist()
    for name in ("max_accel", "duration", "method", "status"):
        assert [row[name] for row in page.rows] == expected[name].iloc[offset : offset + 300].tolist()


@pytest.mark.parametrize(
    ("query", "remedy"),
    [
        (Query({"duraton": ["2"]}), "did you mean duration?"),
        (Query({"max_accel": ["0.12"]}), "the nearest is 0.1"),
        (Query({"max_accel": ["nan"]}), "must be a number"),
        (Query({"status": ["convergd"]}), "did you mean converged?"),
        (Query({"method": ["x"]}), "use one of tracking, min-energy"),
        (Query(sort="-deltav"), "did you mean delta_v?"),
    ],
)
def test_a_bad_query_says_what_would_work(store, query, remedy):
    with pytest.raises(BadInputError, match=remedy):
        select(Results(store), query)


def test_the_digest_agrees_with_pandas(store, frame):
    figures = digest(Results(store))
    for method, rows in frame.groupby("method"):
        spread = figures.spreads[method]["cost"]
        assert figures.counts[method] == rows.status.value_counts().to_dict()
        assert (spread.least, spread.mean, spread.most) == pytest.approx(tuple(rows.cost.agg(["min", "mean", "max"])))
    assert figures.failures
    for failure in figures.failures:
        alike = frame.index[frame.message == failure.message]
        assert (failure.first_case, failure.count) == (alike[0], len(alike))
