"""A user's own orbit, from a state anywhere on it and its period."""

from __future__ import annotations

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from torusphase.errors import InputError, NoTorusError, finite_tuple, positive
from torusphase.models.systems import System
from torusphase.numerics.arrays import frozen
from torusphase.orbits.centred import CentredModel
from torusphase.orbits.correction import closed
from torusphase.orbits.guessing import ROUNDING, guesses
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.orbits.phase import SAME, separation, standard_time
from torusphase.orbits.revolution import Revolution, long_flight

_NEAR = 1e-3
"""Beyond rounding, a correction may move a state by this fraction of the orbit's size or speed, and the period too."""
_MOST_MOVED = 2e-4
"""But no number of order one by more than this, which allows for a table of four decimals."""
_NOISE = 2e-8
"""A catalogue's zeros are smaller than this."""
_AT_REST = 1e-9
_LONGEST_PERIOD = 1e4
_MOST_LAPS = 200
_LONGEST_LOOK = 50.0
_RETURNED = 0.01
"""A path is back at its start within this fraction of the farthest that it has been."""
_AT_CENTRE, _FARTHEST = 1e-12, 1e3


def periodic_orbit(system: System | float, state: ArrayLike, period: float) -> PeriodicOrbit:
    """Return the periodic orbit nearest to a state and a period, which may be rounded to six digits.

    The orbit may be of any family. Its `state` is a standard point of it, whichever point was given, and its
    `correction` is the distance by which the given state had to move.

    Args:
        system: The pair of bodies, or just their mass ratio.
        state: (x, y, z, vx, vy, vz) at any point of the orbit, in the rotating frame about the barycentre.
        period: The time of one revolution.

    Raises:
        NoTorusError: No periodic orbit is near, the state is an equilibrium, or the period spans several revolutions.
    """
    model = CentredModel(system if isinstance(system, System) else System(system))
    given, period = np.array(finite_tuple("state", state, 6)) - model.origin, positive("period", period)
    if period > _LONGEST_PERIOD:
        raise InputError("period", f"must be at most {_LONGEST_PERIOD:g} time units, not {period:g}")
    start = given * (1.0 if np.abs(given[2::3]).max() > _NOISE else np.array([1, 1, 0, 1, 1, 0]))
    path = _nearest(Revolution(model, start, period))
    _require_one_lap(path)
    time, free = standard_time(path)
    standard = path(time) * free
    # That point was read from a flight, whose error has grown on the way there.
    final = _flattened(closed(Revolution(model, standard, path.period), standard, path.period))
    correction = float(np.linalg.norm(path.state - given))
    return PeriodicOrbit(model.system, frozen(final.state * free + model.origin), final.period, correction=correction)


def _nearest(given: Revolution) -> Revolution:
    """Return the closed orbit that the given path stands for. Raises NoTorusError if there is none."""
    model, nearest = given.model, None
    if np.abs(given.state).max() > _FARTHEST or model.distances(given.state).min() < _AT_CENTRE:
        raise InputError("state", "lies at the centre of a body, or far outside the system; check its units")
    if np.abs(model.rates(given.state)).max() < _AT_REST:
        raise _equilibrium()
    for guess in guesses(given):
        with contextlib.suppress(ArithmeticError):
            found = _flattened(closed(guess, given.state, given.period))
            # A libration point closes after any period, and a state near one may be drawn to it.
            if found.extent > max(_AT_REST, 3 * np.linalg.norm((found.state - given.state)[:3])):
                if _is_near(found, given):
                    return found
                nearest = nearest or found
    if np.abs(model.rates(given.state)).max() < 10 * ROUNDING and np.abs(given.state[3:]).max() < ROUNDING:
        raise _equilibrium()
    raise _not_periodic(given, nearest)


def _flattened(path: Revolution) -> Revolution:
    """Put an orbit that leaves the plane only by rounding exactly into it."""
    if np.abs(path.state[2::3]).max() > 0.1 * _NOISE:
        return path
    return Revolution(path.model, path.state * [1, 1, 0, 1, 1, 0], path.period)


def _is_near(found: Revolution, given: Revolution) -> bool:
    speed = max(np.linalg.norm(found.state[3:]), found.extent * 2 * np.pi / found.period)
    orders = np.maximum(1.0, np.abs(np.append(given.state + given.model.origin, given.period)))
    sizes = np.repeat([found.extent, speed, found.period], [3, 3, 1])
    moves = np.append(found.state - given.state, found.period - given.period)
    return bool((np.abs(moves) <= np.clip(_NEAR * sizes, ROUNDING * orders, _MOST_MOVED * orders)).all())


def _require_one_lap(path: Revolution) -> None:
    laps = np.arange(2, _MOST_LAPS + 1)
    base = path.mesh[path.model.tide(path(path.mesh)).argmin()]
    returns = laps[separation(path, path(base + path.period / laps) - path(base)) < 10 * SAME]
    if len(returns):
        reason = f"{path.period:.8g} is {returns[-1]} revolutions of this orbit"
        raise NoTorusError("period", f"{reason}; give the time of one, {path.period / returns[-1]:.10g}")


def _equilibrium() -> NoTorusError:
    return NoTorusError("state", "is a libration point at rest, not an orbit; give a state on an orbit about it")


def _not_periodic(given: Revolution, nearest: Revolution | None) -> NoTorusError:
    orbit = f"periodic orbit of period {given.period:.8g} for mu = {given.model.system.mu:.10g}"
    back = _first_return(given)
    if back is not None and abs(back - given.period) > _NEAR * back:
        return NoTorusError("period", f"the state is not near a {orbit}, but it comes back after about {back:.6g}")
    reason = f"is not near a {orbit}"
    if nearest is not None:
        moved = np.linalg.norm(nearest.state - given.state)
        reason += f": the nearest found is {moved:.2g} away, with period {nearest.period:.8g}"
    return NoTorusError("state", f"{reason}. Check its digits, the period, the mass ratio, the units and the frame")


def _first_return(given: Revolution) -> float | None:
    """Return the time at which a flight from the state first comes back to it, if it soon does."""
    times = np.linspace(0.0, min(3 * given.period, _LONGEST_LOOK), 20_000)
    try:
        states = long_flight(given.model, given.state, times[-1])(times)
    except ArithmeticError:
        return None
    gaps = np.linalg.norm(states - given.state, axis=1)
    close = gaps < _RETURNED * np.maximum.accumulate(gaps)
    returns = np.flatnonzero(close[:-1] & (np.diff(gaps) > 0))
    return float(times[returns[0]]) if len(returns) else None
