"""An optimal control problem in CasADi, written stage by stage, for IPOPT or FATROP with exact derivatives."""

import math
from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import ArrayLike

SOLVERS = ("IPOPT", "FATROP")
RESTART = "IPOPT from a solution"
"""With so slight a barrier that it stays by its guess."""
MOST_ITERATIONS = 400


class Path(NamedTuple):
    states: np.ndarray
    """[node, state]"""
    controls: np.ndarray
    """[interval, control]"""
    cost: float = math.nan


class Stages:
    """Built once, and solved for any guess and parameters.

    `stage(x, u, q)` gives the next state, the interval's cost, and what may not exceed zero on it. `first(x, q)` and
    `last(x, q)` give what must vanish at the ends. Each node has parameters q of its own. Unknowns and constraints are
    in the order of time, from which FATROP finds the structure for its Riccati recursion.
    """

    def __init__(
        self, solver: str, intervals: int, stage: casadi.Function, first: casadi.Function, last: casadi.Function
    ) -> None:
        size, controls, parameters = (stage.numel_in(k) for k in range(3))
        unknowns = casadi.MX.sym("w", intervals * (size + controls) + size)
        q = casadi.MX.sym("q", parameters, intervals + 1)
        columns, end = casadi.reshape(unknowns[:-size], -1, intervals), unknowns[-size:]
        x, u = columns[:size, :], columns[size:, :]
        onward, costs, excess = stage.map(intervals)(x, u, q[:, :-1])
        rows = casadi.vertcat(casadi.horzcat(x[:, 1:], end) - onward, excess)
        departure, arrival = first(x[:, 0], q[:, 0]), last(end, q[:, -1])
        constraints = casadi.vertcat(rows[:, 0], departure, casadi.vec(rows[:, 1:]), arrival)
        equal = [True] * size + [False] * excess.size1()
        equality = equal + [True] * departure.numel() + equal * (intervals - 1) + [True] * arrival.numel()

        options = {"equality": equality, "print_time": False, "show_eval_warnings": False}
        # Scalar expressions without repeats evaluate three times as fast as the mapped stages.
        options |= {"expand": True, "oracle_options": {"cse": True}}
        own = {"print_level": 0, "max_iter": MOST_ITERATIONS}
        if solver == RESTART:
            own |= {"mu_init": 1e-5, "tol": 1e-6, "bound_mult_init_method": "mu-based"}
        if solver == "FATROP":
            options |= {"fatrop": own, "structure_detection": "auto"}
        else:  # relaxed bounds would let a slack fall short of the thrust by their square root
            options |= {"ipopt": own | {"sb": "yes", "bound_relax_factor": 0.0}}
        program = {"x": unknowns, "p": casadi.vec(q), "f": casadi.sum2(costs), "g": constraints}
        self._solver = casadi.nlpsol("stages", solver.split()[0].lower(), program, options)
        self._floor = casadi.DM(np.where(equality, 0.0, -np.inf))

    def solve(self, guess: Path, parameters: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Path:
        """Return the local minimum that the guess leads to, or a cost of NaN. The bounds are those of a control."""
        nodes, size = guess.states.shape

        def packed(states: ArrayLike, controls: ArrayLike) -> np.ndarray:
            columns = np.empty((nodes, size + guess.controls.shape[1]))
            columns[:, :size], columns[:-1, size:] = states, controls
            return columns.ravel()[: -guess.controls.shape[1]]

        found = self._solver(
            x0=packed(guess.states, guess.controls),
            p=np.broadcast_to(parameters, (nodes, np.shape(parameters)[-1])).ravel(),
            lbx=packed(-np.inf, lower),
            ubx=packed(np.inf, upper),
            lbg=self._floor,
            ubg=0.0,
        )
        columns = np.append(found["x"].full(), guess.controls[0]).reshape(nodes, -1)
        cost = float(found["f"]) if self._solver.stats()["success"] else math.nan
        return Path(columns[:, :size], columns[:-1, size:], cost)
