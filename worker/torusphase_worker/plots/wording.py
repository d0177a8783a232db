"""What a figure calls a study's dimensions and variables."""

from torusphase_worker.store.variables import Variable

_NAMES = {
    "mu": "Mass ratio",
    "row": "Row of the catalogue",
    "jacobi": "Jacobi constant",
    "omega1": "First frequency",
    "isp": "Specific impulse",
    "max_accel": "Thrust limit",
    "start_anomaly": "Forcing phase at departure",
    "delta_v": "Delta-v",
    "max_distance": "Largest distance",
    "coast_time": "Coast on the torus",
    "recovery_time": "Longest recovery",
    "seconds": "Time to solve",
    **{
        f"{key}_theta{number}": f"{key.capitalize()} in θ{subscript}"
        for key in ("start", "shift", "target")
        for number, subscript in ((1, "₁"), (2, "₂"))
    },
}
_UNIT_SUFFIXES = ("_deg_per_day", "_days", "_deg", "_kg", "_km", "_km2ps2", "_mps", "_mps2")


def name_of(variable: Variable) -> str:
    stem = next(
        (variable.name.removesuffix(end) for end in _UNIT_SUFFIXES if variable.name.endswith(end)), variable.name
    )
    return _NAMES.get(stem, stem.replace("_", " ").capitalize())


def unit_of(variable: Variable) -> str:
    """Empty for a pure number."""
    return {"1": "", "day": "days"}.get(variable.units, variable.units.replace("^2", "²").replace("degree", "deg"))


def axis_label(variable: Variable) -> str:
    return f"{name_of(variable)} ({unit_of(variable)})" if unit_of(variable) else name_of(variable)


def in_a_sentence(variable: Variable) -> str:
    name = name_of(variable)
    return name if name.startswith("Jacobi") else name[0].lower() + name[1:]


def value_text(variable: Variable, value: float) -> str:
    unit = unit_of(variable)
    return f"{in_a_sentence(variable)} = {value:.6g} {unit[1:] if unit.startswith('1/') else unit}".rstrip()
