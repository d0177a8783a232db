"""The variables of a store, from the list that its writer goes by."""

from collections.abc import Iterable

from torusphase_worker.store import variables
from torusphase_worker.store.variables import Variable

from .markup import code, prose, table

_NEEDS = {None: "", "scales": "physical units", "isp": "`spacecraft.isp`", "own orbit": "`orbit.state` or `.file`"}


def parts() -> dict[str, str]:
    per_case = (variables.STATUS, *variables.PER_CASE)
    return {
        "Variables of a case": _table(each for each in per_case if "abort" not in each.dims),
        "Variables of a torus": _table(variables.TORUS_FACTS),
        "Variables of a recovery": _table(each for each in per_case if "abort" in each.dims),
        "Variables of a trajectory": _table(variables.TRAJECTORY),
        "Variables of a stored torus": _table((variables.TORUS_STATUS, *variables.TORUS_DATA)),
    }


def units_of(variable: Variable) -> str:
    return "" if variable.units == "1" else variable.units


def _table(listed: Iterable[Variable]) -> str:
    rows = (
        (
            code(each.name),
            prose(each.long_name[0].upper() + each.long_name[1:]),
            units_of(each),
            code(*each.dims),
            _NEEDS[each.needs],
        )
        for each in listed
    )
    return table(("Variable", "Meaning", "Units", "Along", "Only with"), rows)
