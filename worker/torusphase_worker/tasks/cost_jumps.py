"""Telling from the costs along a chain that a case has missed a cheaper family of solutions."""

import itertools
from collections.abc import Mapping

# On a smooth curve, and at a kink where one winding takes over from another, a slope is like those beside it.
_STEEPER = 3.0
# Of the largest cost nearby. Where the curve is level, the slopes are all noise.
_LEAST_DROP = 0.02


def is_suspect(costs: Mapping[int, float], place: int) -> bool:
    """Whether the cost falls from this place to the next by far more than the slopes nearby explain.

    `costs` are those of the converged cases, by their ascending places along the chain. A jump upwards is no matter for
    suspicion, because the case after it has started from the cheaper one already.
    """
    places = list(costs)
    at = places.index(place)
    if len(places) < 3 or at == len(places) - 1:
        return False
    first = max(0, min(at - 1, len(places) - 4))
    nearby = places[first : first + 4]
    falls = {one: (costs[one] - costs[other]) / (other - one) for one, other in itertools.pairwise(nearby)}
    del falls[place]
    usual = max(0.0, *falls.values())
    if at == 0:  # All the other slopes may lie beyond a minimum.
        usual = max(map(abs, falls.values()))
    elif at == len(places) - 2:  # Or before a maximum. The nearer one may be a jump up to this very case.
        usual = max(usual, abs(falls[nearby[0]]))
    following = places[at + 1]
    unexplained = costs[place] - costs[following] - _STEEPER * usual * (following - place)
    return unexplained > _LEAST_DROP * max(abs(costs[each]) for each in nearby)
