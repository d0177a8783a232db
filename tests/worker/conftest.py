import json

import pytest

from torusphase_worker.plan import Plan
from torusphase_worker.spec import parse_spec


@pytest.fixture(scope="session")
def plan_of(document):
    return lambda changes=None: Plan(parse_spec(json.dumps(document(changes)).encode()))
