"""Newton's method on the cones of the fuel, for stages that pay |u| - pull . u + |u|^2 / 2 each on their own."""

from dataclasses import replace

import numpy as np
import pytest

from torusphase.numerics.cone import Cones


def test_a_few_steps_find_which_stages_coast():
    rng, count = np.random.default_rng(0), 40
    pulls, prices = 0.7 * rng.normal(size=(count, 3)), np.ones(count)
    cones = Cones.centred(rng.normal(size=(count, 3)), prices, prices)
    for _ in range(30):
        gradient = cones.gradient + cones.primal[:, 1:] - pulls
        step = cones.step(np.linalg.solve(cones.hessian + np.eye(3), -gradient[..., None])[..., 0])
        length = cones.longest(step)
        cones = cones.moved(step, length)
        if length == 1:
            cones = replace(cones, barriers=np.maximum(1e-10, cones.barriers / 4))
    strengths = np.linalg.norm(pulls, axis=1, keepdims=True)
    assert 0 < (strengths < 1).sum() < count
    assert cones.primal[:, 1:] == pytest.approx(pulls * np.maximum(0.0, 1 - 1 / strengths), abs=1e-5)
    assert cones.dual[:, 1:] == pytest.approx(-pulls / np.maximum(1.0, strengths), abs=1e-5)
