"""Every array of a store, by name. LU is the distance between the bodies, and in one TU they turn by a radian."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import torusphase as tp


@dataclass(frozen=True)
class Variable:
    path: str
    long_name: str
    units: str = "1"
    dims: tuple[str, ...] = ()
    """Dimensions beyond those that number the cases or the tori."""
    fill: float | str = math.nan
    """What stands for "not computed". Its type is the variable's."""
    needs: Literal["scales", "isp", "own orbit"] | None = None
    """What a study must have for this to be stored."""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


# `angle` gains theta3 in a study of three angles.
LABELS: dict[str, tuple[str, ...]] = {
    "angle": ("theta1", "theta2"),
    "component": ("x", "y", "z", "vx", "vy", "vz"),
    "axis": ("x", "y", "z"),
}

# Dimensions that grow to their longest row: the length that they start at, and the length of a chunk.
GROWING = {"sample": (400, 512), "entry": (1, 32_768)}

COORDINATES = {
    variable.name: variable
    for variable in (
        Variable("mu", "mass ratio"),
        Variable("row", "row of the catalogue, from 1"),
        Variable("jacobi", "Jacobi constant of the orbit", "LU^2/TU^2"),
        Variable("period", "period of the orbit", "TU"),
        Variable("frequency", "frequency of the orbit", "rad/TU"),
        Variable("match", "which of the fitting orbits, from the family's start"),
        Variable("omega1", "first frequency of the torus", "rad/TU"),
        Variable("amplitude", "largest radius of the curve theta1 = 0", "LU"),
        Variable("eccentricity", "eccentricity of the bodies' orbit"),
        Variable("epsilon", "end of the tracking homotopy"),
        Variable("weight", "price of the squared distance from the torus", "1/(LU TU^2)"),
        Variable("corridor", "largest allowed distance from the torus", "LU"),
        Variable("isp", "specific impulse", "s"),
        Variable("mass", "mass at departure", "kg"),
        Variable("thrust", "largest thrust", "N"),
        Variable("max_accel", "limit on thrust acceleration", "LU/TU^2"),
        Variable("start_anomaly", "forcing phase at departure", "rad"),
        Variable("start_theta1", "first angle at departure", "rad"),
        Variable("start_theta2", "second angle at departure", "rad"),
        Variable("shift_theta1", "lead asked for in the first angle", "rad"),
        Variable("shift_theta2", "lead asked for in the second angle", "rad"),
        Variable("target_theta1", "first angle at arrival", "rad"),
        Variable("target_theta2", "second angle at arrival", "rad"),
        Variable("duration", "time of flight", "TU"),
        Variable("method", "method", fill=""),
        Variable("abort", "place of the abort in the spec, from 1", fill=0),
        Variable("angle", "angle of the torus", fill=""),
        Variable("component", "component of the state in the rotating frame", fill=""),
        Variable("axis", "axis of the rotating frame", fill=""),
    )
}

# By dimension, the second coordinate that it has if it is given in physical units.
# "day", because xarray takes "days" for a request to turn the numbers into timedeltas.
TWINS = {
    name: replace(COORDINATES[name], path=f"{name}_{suffix}", units=units)
    for suffix, units, names in (
        ("days", "day", ("period", "duration")),
        ("km", "km", ("amplitude", "corridor")),
        ("mps2", "m/s^2", ("max_accel",)),
        ("km2ps2", "km^2/s^2", ("jacobi",)),
        ("deg_per_day", "degree/day", ("frequency", "omega1")),
        ("deg", "degree", [name for name, variable in COORDINATES.items() if variable.units == "rad"]),
    )
    for name in names
}
DURATION_DAYS = TWINS["duration"]
# By dimension, the solver's values where one physical value is another to the solver at each eccentricity or anomaly.
POSED = {
    name: replace(COORDINATES[name], path=f"posed_{name}", long_name=f"{COORDINATES[name].long_name}, as solved")
    for name in ("corridor", "max_accel", "duration")
}

STATUS = Variable("status", "outcome of the case", fill=tp.Status.PENDING.value)
RECOVERY_STATUS = Variable("recovery_status", "outcome of the recovery", dims=("abort",), fill=tp.Status.PENDING.value)
WINDING = Variable("winding", "whole turns by which shift differs from the nearest winding", dims=("angle",))
_ADDED_PER_CASE = (
    WINDING,
    Variable("propellant_kg", "propellant used, by the rocket equation", "kg", needs="isp"),
    Variable("coast_time_days", "time on the torus without thrust", "day", needs="scales"),
    Variable("abort_time_days", "time of the abort since departure", "day", ("abort",), needs="scales"),
)
_ADDED_FACTS = (
    replace(TWINS["period"], needs="scales"),
    Variable("stability_index", "stability index of the orbit: (|l| + 1/|l|)/2 of its largest multiplier l"),
    Variable("correction", "distance by which the given state was moved to close the orbit", needs="own orbit"),
)
ADDED = (*_ADDED_PER_CASE, *_ADDED_FACTS)
"""What an earlier store may lack. These end each row, so that no column of a CSV file moves."""

PER_CASE = (
    Variable("message", "cause of a failure, and what to try", fill=""),
    Variable("cost", "the method's own objective"),
    Variable("delta_v", "integral of the thrust acceleration", "LU/TU"),
    Variable("delta_v_mps", "integral of the thrust acceleration", "m/s", needs="scales"),
    Variable("torus_error", "integral of the distance to the torus", "LU TU"),
    Variable("max_distance", "largest distance to the torus", "LU"),
    Variable("max_distance_km", "largest distance to the torus", "km", needs="scales"),
    Variable("coast_time", "time on the torus without thrust", "TU"),
    Variable("burns", "number of thrust arcs"),
    Variable("residual", "largest defect at verification"),
    Variable("seconds", "time taken to solve, verify and measure the case", "s"),
    Variable("final_angles", "angles at arrival, in [0, 2 pi)", "rad", ("angle",)),
    Variable("shift", "lead over natural motion that was flown, windings included", "rad", ("angle",)),
    Variable("abort_time", "time of the abort since departure", "TU", ("abort",)),
    Variable("recovery_time", "least time from the abort back to the torus", "TU", ("abort",)),
    Variable("recovery_time_days", "least time from the abort back to the torus", "day", ("abort",), needs="scales"),
    RECOVERY_STATUS,
    Variable("recovery_message", "why there is no recovery, and what to try", dims=("abort",), fill=""),
    *_ADDED_PER_CASE,
)
TRAJECTORY = (
    Variable("trajectories/time", "time since departure", "TU", ("sample",)),
    Variable("trajectories/state", "position and velocity", "LU, LU/TU", ("sample", "component")),
    Variable("trajectories/control", "thrust acceleration", "LU/TU^2", ("sample", "axis")),
    Variable("trajectories/distance", "distance to the torus", "LU", ("sample",)),
    Variable("trajectories/angles", "angles on the torus", "rad", ("sample", "angle")),
)

TORUS_STATUS = Variable("tori/status", "outcome of computing the torus", fill=tp.Status.PENDING.value)
TORUS_FACTS = (
    COORDINATES["jacobi"],
    COORDINATES["period"],
    COORDINATES["amplitude"],
    Variable("frequencies", "frequencies of the torus", "rad/TU", ("angle",)),
    Variable("invariance_error", "mean invariance error of the torus"),
    Variable("other_matches", "other orbits of the family that fit the spec", fill=""),
    *_ADDED_FACTS,
)
TORUS_DATA = (
    Variable("tori/message", "why there is no torus", fill=""),
    Variable("tori/layout", "JSON list of the name, dtype and shape of each array in packed", fill=""),
    Variable("tori/packed", "the arrays of the torus, end to end", dims=("entry",)),
)
