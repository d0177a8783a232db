"""The place of a case in its study, in the units that the spec used."""

from collections.abc import Mapping

from torusphase_worker.store.reader import Results

# The dimensions that have no non-dimensional form.
_SPACECRAFT = ("thrust", "mass", "isp")
_SPELLINGS = {"day": "days", "degree": "deg", "degree/day": "deg/day"}


def label(results: Results, dimension: str, value: float) -> str:
    if twin := results.twins.get(dimension):
        return f"{results.physical_label(dimension, value):.8g} {_SPELLINGS.get(twin.units, twin.units)}"
    return f"{value:.8g} {results.variables[dimension].units}" if dimension in _SPACECRAFT else f"{value:.8g}"


def labelled(results: Results, labels: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {label(results, name, value)}" for name, value in labels.items())
