"""Properties of the readers of specs, units and catalogues. benchmarks/fuzz.py runs the same checks for longer."""

from random import Random

import pytest

import saved_catalogues
import saved_specs


@pytest.mark.parametrize(
    "check",
    [*saved_catalogues.CHECKS, *saved_specs.CHECKS, *saved_specs.UNIT_CHECKS],
    ids=lambda check: f"{check.__module__}.{check.__name__}",
)
def test_the_readers_keep_their_promise(check):
    for seed in range(200):
        check(Random(seed))
