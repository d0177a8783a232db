import json

import pytest

from made_up import SWEEP, complete
from torusphase_worker.plan import Plan
from torusphase_worker.spec import parse_spec


@pytest.fixture(scope="session")
def plan_of(document):
    return lambda changes=None: Plan(parse_spec(json.dumps(document(changes)).encode()))


@pytest.fixture(scope="module")
def plan(plan_of):
    """That of the made-up study."""
    return plan_of(SWEEP)


@pytest.fixture(scope="module")
def finished(plan, tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "study.zarr"
    complete(path, plan)
    return path
