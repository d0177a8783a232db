"""`torus-energy` and then `tracking` on the paper's example, against its recipe in SciPy, which is very slow."""

import functools

from peers.recipe import EPSILON, Recipe

from contests.problems import EXAMPLE, halo, rephase
from contests.scoring import Row, in_turns, timed

_TOLERANCE = 1e-4


def rows() -> list[Row]:
    solve = functools.partial(rephase, "tracking", EXAMPLE, law="paper", epsilon=EPSILON)
    cost, before = solve().cost, in_turns(3, solve)[0]
    theirs, their_cost = timed(functools.partial(Recipe(halo(), EXAMPLE["max_accel"]).solve, EXAMPLE))
    ours, gap = (before + in_turns(3, solve)[0]) / 2, abs(their_cost / cost - 1)
    work, agreement = "`torus-energy` then `tracking`, the paper's example", f"costs to {gap:.0e} ({_TOLERANCE:.0e})"
    return [Row(work, ours, "The paper's recipe in SciPy", theirs, 200, agreement, gap < _TOLERANCE)]
