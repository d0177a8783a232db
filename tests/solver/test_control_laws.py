"""Each formulation against what theory says of it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from torusphase.methods import min_energy, torus_energy
from torusphase.methods.formulation import RUNNING_COST
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.polishing import continued, corrected, polished, resegmented
from torusphase.methods.problem import Problem
from torusphase.methods.search import Start, search
from torusphase.methods.torus_energy import TorusEnergy
from torusphase.methods.torus_space import VARY_BLEND
from torusphase.methods.verification import verify
from torusphase.numerics.direct import descend
from torusphase.numerics.integrator import evaluate, fly, propagate
from torusphase.numerics.shooting import NO_DEADLINE, ConvergenceError


@pytest.fixture(scope="module")
def problem(paper_torus, paper_case):
    shift, duration = np.array(paper_case["shift"]), paper_case["duration"]
    return Problem(paper_torus, np.zeros(2), shift, duration, 0.5, "nearest", 0.0, "optimal", NO_DEADLINE, None, None)


@pytest.fixture(scope="module")
def on_torus(problem):
    return torus_energy.solve(problem)


@pytest.fixture(scope="module")
def saturated(problem):
    return min_energy.solve(replace(problem, max_accel=0.12))


@pytest.fixture(scope="module")
def tracking(problem, paper_reference):
    curve = paper_reference._seed.curve
    return QuadraticTransfer(problem, curve.block(), -math.log(1e-4), curve.kinks)


def check_sensitivities_across_a_switch(flow, sigma, flight, differences):
    times = flight.switches[1] + np.array([-0.02, 0.02])
    start = flight(times[0])
    assert fly(flow, times, start, 1e-13, sigma).switches.size == 1
    expected = differences(lambda x: fly(flow, times, x[:-1], 1e-14, x[-1]).ends[0], np.append(start, sigma), 1e-5)
    assert propagate(flow, times, start[None, None], 1e-13, sigma)[1][0, 0] == pytest.approx(
        expected, rel=1e-5, abs=1e-6
    )


@pytest.mark.parametrize("law", [{}, {"ridge": 1e-4, "blend": 1.0}, {"ridge": 1e-4, "varied": VARY_BLEND}])
def test_torus_space_jacobian(problem, on_torus, law, differences):
    check_sensitivities_across_a_switch(TorusEnergy(problem, **law).flow(), 0.4, on_torus.flight, differences)


def test_phase_space_jacobian(tracking, saturated, differences):
    formulation = replace(tracking, problem=saturated.extremal.formulation.problem)
    check_sensitivities_across_a_switch(formulation.flow(), 0.4, saturated.flight, differences)


def hamiltonian(design, cost_scale, drift):
    flight, times = design.flight, np.linspace(0, design.extremal.times[-1], 300)
    y = flight(times)
    half = y.shape[1] // 2
    rates = evaluate(flight.flow, times, y, flight.sigma)[:, :half] + drift
    return flight.outputs(times)[:, RUNNING_COST] / cost_scale + (y[:, half:] * rates).sum(axis=1)


def test_the_hamiltonian_is_constant_through_saturation(problem, on_torus, saturated):
    scale = on_torus.extremal.formulation._length**2
    for design, values in [
        (on_torus, hamiltonian(on_torus, scale, problem.torus.frequencies)),
        (saturated, hamiltonian(saturated, 1.0, 0.0)),
    ]:
        assert design.flight.switches.size > 1
        assert np.ptp(values) < 1e-8 * np.abs(values).max()


def test_the_direct_method_tends_to_the_indirect_cost(problem, on_torus, saturated, tracking):
    for design, scale in [
        (on_torus, on_torus.extremal.formulation._length**2),
        (saturated, 1.0),
        (search(tracking, [Start(problem.shift)]), 1e-4),
    ]:
        formulation = design.extremal.formulation
        draft = descend(
            formulation.transcription(problem.shift), formulation.limit, 0.03, NO_DEADLINE, design.deviation
        )
        assert draft.cost * scale == pytest.approx(design.cost, rel=5e-4)


def test_the_papers_homotopy_in_epsilon_reaches_the_same_transfer(problem, tracking):
    extremal = corrected(search(replace(tracking, sigma=0.0), [Start(problem.shift)]).extremal)
    for sigma in np.linspace(0, tracking.sigma, 6)[1:]:
        extremal = continued(resegmented(extremal), replace(tracking, sigma=sigma))
    assert polished(extremal).cost == pytest.approx(search(tracking, [Start(problem.shift)]).cost, rel=1e-8)


@pytest.mark.parametrize("component", [0, 4, 7, 11])
def test_verification_refuses_a_small_defect(saturated, component):
    nodes = saturated.extremal.nodes.copy()
    nodes[3, component] += 2e-8 * max(1.0, np.abs(nodes[:, component]).max() * (component > 5))
    with pytest.raises(ConvergenceError, match="defects"):
        verify(replace(saturated.extremal, nodes=nodes))


def test_verification_refuses_another_arrival(saturated):
    with pytest.raises(ConvergenceError, match="defects"):
        verify(replace(saturated.extremal, shift=saturated.extremal.shift + 1e-6))


def test_verification_refuses_too_much_thrust(saturated):
    class Overrated(QuadraticTransfer):
        limit = 0.12

    weaker = replace(saturated.extremal.formulation.problem, max_accel=0.119999)
    with pytest.raises(ConvergenceError, match="needs a thrust"):
        verify(replace(saturated.extremal, formulation=Overrated(weaker)))
