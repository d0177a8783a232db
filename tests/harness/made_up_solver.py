"""A solver with two families of solutions, whose luck in finding the cheap one is set by a map of the grid.

A map is a text for each `max_accel`, with a letter for each whole `shift` in theta1, or each whole duration if that is
swept from 10. The letter says what the case comes to unless its guess is of the cheap family, which always leads on to
that family. The capitals are deaf to any guess.
"""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import torusphase as tp

LUCK = {".": "cheap", "$": "dear", "n": "not_converged", "c": "collision", "l": "thrust_limited", "t": "timeout"}
SURCHARGE = 50


def cheap_cost(place):
    return 10.0 + place


class MadeUpSolver:
    """Every solve takes one second by its own account. `calls` has the method, `max_accel`, place and kind of each."""

    def __init__(self, luck):
        self.luck = luck
        self.calls = []

    def rephase(self, torus, *, method, shift, duration, max_accel, guess, reference, timeout, incumbent=None, **_):
        place = round(duration - 10 if duration >= 10 else shift[0])
        letter = self.luck[max_accel][place]
        self.calls.append((method, max_accel, place, "again" if incumbent else "first"))
        if letter == "!" or (letter == "?" and incumbent):
            raise ZeroDivisionError("made up")
        luck = LUCK.get(letter.lower(), "not_converged")
        if guess is not None and guess.burns == 1 and not letter.isupper() and letter != "?":
            luck = "cheap"
        angles = np.array([float(place)])
        if reference is not None:
            found = replace(reference, method=method, reference=reference, seconds=1.0)
        elif luck in ("cheap", "dear"):
            cost, burns = (cheap_cost(place), 1) if luck == "cheap" else (cheap_cost(place) + SURCHARGE, 2)
            # The residual tells which start won.
            figures = {"cost": cost, "burns": burns, "residual": guess.cost if guess else 0.0, "seconds": 1.0}
            found = tp.Transfer(method, tp.Status.CONVERGED, "", angles, angles, winding=-angles, **figures)
        else:
            found = tp.Transfer(method, tp.Status(luck), "bad luck", angles * math.nan, angles * math.nan, seconds=1.0)
            found = replace(found, winding=found.shift)
        if incumbent is None:
            return found
        better = found.converged and not found.cost >= incumbent.cost and incumbent.seconds + 1 <= timeout
        return replace(found if better else incumbent, seconds=incumbent.seconds + 1)

    def window(self, torus, *, durations, guess, references, progress, **arguments):
        """Each duration on its own, so that whatever is mended is the second pass's doing."""
        transfers = [self.rephase(torus, duration=each, guess=None, reference=None, **arguments) for each in durations]
        return SimpleNamespace(transfers=transfers)
