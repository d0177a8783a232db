"""The numbers of a spec that may be swept: the name of each one's dimension, and its key."""

# The order of the dimensions, whatever the order in the file. Case numbers follow from it, so a new key may go
# anywhere but these may never change places. The torus's keys lead so that each torus owns one run of case numbers,
# and eccentricity ends them so that each orbit owns one run of tori. Duration is last so that each window is one run.
SWEEPABLE = {
    "mu": "system.mu",
    "row": "orbit.row",
    "jacobi": "orbit.jacobi",
    "period": "orbit.period",
    "frequency": "orbit.frequency",
    "match": "orbit.match",
    "omega1": "torus.omega1",
    "amplitude": "torus.amplitude",
    "eccentricity": "system.eccentricity",
    "epsilon": "options.epsilon",
    "weight": "options.weight",
    "corridor": "transfer.corridor",
    "isp": "spacecraft.isp",
    "mass": "spacecraft.mass",
    "thrust": "spacecraft.thrust",
    "max_accel": "transfer.max_accel",
    "start_anomaly": "transfer.start_anomaly",
    "start_theta1": "transfer.start.theta1",
    "start_theta2": "transfer.start.theta2",
    "shift_theta1": "transfer.shift.theta1",
    "shift_theta2": "transfer.shift.theta2",
    "target_theta1": "transfer.target.theta1",
    "target_theta2": "transfer.target.theta2",
    "duration": "transfer.duration",
}

# The dimensions that tune a method and leave the rephasing problem as it is, with the methods that heed each.
TUNING = {"epsilon": ("tracking",), "weight": ("min-deviation",), "corridor": ("min-deviation", "max-coast")}


def heeds(method: str, dimension: str) -> bool:
    return dimension not in TUNING or method in TUNING[dimension]
