"""Each formulation against what theory says of it."""

import math
from dataclasses import replace

import numpy as np
import pytest

import torusphase as tp
from torusphase.methods import min_energy, min_fuel, torus_energy, torus_throttle
from torusphase.methods.laws.outputs import RUNNING_COST
from torusphase.methods.laws.torus_energy import VARY_BLEND
from torusphase.methods.least_time.burn import Burn
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.polishing import continued, corrected, polished, resegmented
from torusphase.methods.problem import Problem
from torusphase.methods.search import search
from torusphase.methods.starts import Start
from torusphase.methods.torus_energy import TorusEnergy
from torusphase.methods.verification import verify
from torusphase.numerics.direct import descend
from torusphase.numerics.integrator import evaluate, fly, guard, propagate
from torusphase.numerics.limits import NO_DEADLINE, ConvergenceError


@pytest.fixture(scope="module")
def problem(paper_torus, paper_case):
    shift, duration = np.array(paper_case["shift"]), paper_case["duration"]
    return Problem(paper_torus, np.zeros(2), shift, duration, 0.5)


@pytest.fixture(scope="module")
def on_torus(problem):
    return torus_energy.solve(problem)


@pytest.fixture(scope="module")
def saturated(problem):
    return min_energy.solve(replace(problem, max_accel=0.12))


@pytest.fixture(scope="module")
def tracking(problem, paper_reference):
    return QuadraticTransfer(problem, -math.log(1e-4), paper_reference._seed.path)


@pytest.fixture(scope="module")
def throttle(problem):
    return torus_throttle.solve(problem)


@pytest.fixture(scope="module")
def fuel(problem):
    return min_fuel.solve(problem)


@pytest.fixture(scope="module")
def forced(elliptic_torus):
    return Problem(elliptic_torus, np.array([1.3, 0.8]), np.array([2.0]), 4.3, 0.3)


@pytest.fixture(scope="module")
def along_an_orbit(paper_orbit):
    return Problem(tp.Torus.from_orbit(paper_orbit), np.array([0.4]), np.array([1.0]), 5.0, 0.08)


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


@pytest.mark.parametrize(("name", "sigma"), [("fuel", 0.3), ("throttle", 0.0), ("throttle", 0.4), ("throttle", 1.0)])
def test_the_jacobian_of_a_burn(request, name, sigma, differences):
    flight = request.getfixturevalue(name).flight
    times = next(step[0] + np.array([0, 0.01]) for step in flight.steps[len(flight.steps) // 2 :] if step[2])
    mode, x = flight.modes(times[:1]), np.append(flight(times[0]), sigma)
    expected = differences(lambda x: fly(flight.flow, times, x[:-1], 1e-14, x[-1], mode).ends[0], x, 1e-5)
    found = propagate(flight.flow, times, x[None, None, :-1], 1e-13, sigma, mode)[1][0, 0]
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", ["saturated", "fuel", "tracking", "forced"])
def test_segments_flown_abreast_have_the_ends_and_sensitivities_of_those_flown_alone(request, name):
    given = request.getfixturevalue(name)
    solve = {
        "tracking": lambda: search(given, [[Start(given.problem.shift)]]),
        "forced": lambda: min_energy.solve(given),
    }
    extremal = solve.get(name, lambda: given)().extremal
    flow, sigma = extremal.formulation.flow(), extremal.formulation.sigma or 0.3
    segments = (extremal.times, extremal.nodes[None, :-1], 1e-13, sigma, extremal.modes)
    assert flow.abreast
    for together, alone in zip(
        propagate(flow, *segments), propagate(replace(flow, abreast=None), *segments), strict=True
    ):
        assert together == pytest.approx(alone, rel=1e-7, abs=1e-9)


def hamiltonian(flight, formulation, times):
    """For the angles on the torus, of which the flow's state is only the lead."""
    y, count = flight(times), len(formulation.problem.shift)
    half = y.shape[1] // 2
    rates = evaluate(flight.flow, times, y, flight.sigma, flight.modes(times))[:, :half]
    rates[:, :count] += 0.0 if formulation.flyable else formulation.drift
    return flight.outputs(times)[:, RUNNING_COST] / formulation.cost_unit + (y[:, half:] * rates).sum(axis=1)


def variation_of_the_hamiltonian(design):
    values = hamiltonian(design.flight, design.formulation, np.linspace(0, design.extremal.times[-1], 300))
    return np.ptp(values) / np.abs(values).max()


@pytest.mark.parametrize("name", ["on_torus", "saturated", "throttle", "fuel"])
def test_the_hamiltonian_is_constant_through_every_switch(request, name):
    design = request.getfixturevalue(name)
    assert design.switches.size > 1
    assert variation_of_the_hamiltonian(design) < 1e-8


@pytest.mark.parametrize("method", [torus_energy, torus_throttle, min_energy, min_fuel])
def test_the_hamiltonian_is_constant_along_an_orbit_but_not_under_forcing(along_an_orbit, forced, method):
    assert variation_of_the_hamiltonian(method.solve(along_an_orbit)) < 1e-7
    assert variation_of_the_hamiltonian(method.solve(forced)) > 1e-2


@pytest.mark.parametrize("free", [(), (0, 1)])
def test_a_least_time_burn_has_a_constant_hamiltonian_and_meets_transversality(problem, free):
    departure = problem.torus(problem.start) + np.array([0.002, -0.004, 0.002, 0.01, 0, -0.01])
    burn = Burn(replace(problem, free=free, departure=departure), np.zeros(2), np.zeros(2)).fastest(3.0)
    flight = fly(burn.formulation.flow(), burn.times, burn.nodes[:-1], 1e-13, burn.formulation.sigma, 1)
    assert np.ptp(hamiltonian(flight, burn.formulation, np.linspace(0, burn.times[-1]))) < 1e-8
    along = burn.nodes[-1, 6:] @ problem.torus.jacobian(problem.angles(burn.times[-1], burn.shift))
    assert (np.abs(along).max() < 1e-8) == bool(free)


def test_min_fuel_burns_exactly_where_the_primer_vector_exceeds_one(fuel, forced):
    for design, eccentricity in [(fuel, 0.0), (min_fuel.solve(forced), 0.4)]:
        problem, flight = design.formulation.problem, design.flight

        def primer(times, problem=problem, flight=flight, eccentricity=eccentricity):
            return np.linalg.norm(flight(times)[:, 9:], axis=1) / (1 + eccentricity * np.cos(problem.start[1] + times))

        times = np.linspace(0, problem.duration, 2001)
        assert ((primer(times) > 1) == (flight.modes(times) == 1)).all()
        assert primer(design.switches) == pytest.approx(1, abs=1e-8)


def test_no_direction_of_the_throttle_lowers_the_hamiltonian_further(throttle):
    flight, problem = throttle.flight, throttle.formulation.problem
    times, psi = np.linspace(0, problem.duration, 200), np.linspace(0, math.tau, 4000)
    y, directions = flight(times), np.array([np.cos(psi), np.sin(psi)])
    mapped = problem.torus.jacobian(problem.angles(times, y[:, :2])) @ directions
    running = (mapped[:, :3] ** 2).sum(axis=1) / 2 / throttle.formulation.cost_unit
    added = problem.max_accel / np.linalg.norm(mapped[:, 3:], axis=1) * (running + y[:, 2:] @ directions)
    saved = guard(flight.flow, times, y, 0.0, flight.modes(times))[:, 0]
    assert saved == pytest.approx(np.maximum(0, -added.min(axis=1)), rel=1e-2, abs=1e-3 * saved.max())


def test_the_papers_throttle_points_along_the_unlimited_control(problem):
    flight = torus_throttle.solve(replace(problem, law="paper")).flight
    times = np.linspace(0, problem.duration, 200)
    times = times[flight.modes(times) != 0]
    y = flight(times)
    positions = problem.torus.jacobian(problem.angles(times, y[:, :2]))[:, :3]
    unlimited = -np.linalg.solve(positions.swapaxes(1, 2) @ positions, y[:, 2:, None])[..., 0]
    control = evaluate(flight.flow, times, y, flight.sigma, flight.modes(times))[:, :2]
    assert np.angle((control @ [1, 1j]) / (unlimited @ [1, 1j])) == pytest.approx(0, abs=1e-6)


def test_the_direct_method_tends_to_the_indirect_cost(problem, on_torus, saturated, tracking, forced):
    for design in (on_torus, torus_energy.solve(forced), saturated, search(tracking, [[Start(problem.shift)]])):
        formulation, sketch = design.formulation, design.sketch
        draft = descend(formulation.transcription(sketch.base), formulation.limit, 0.03, NO_DEADLINE, sketch.draft)
        assert draft.cost * formulation.cost_unit == pytest.approx(design.cost, rel=5e-4)


def test_the_direct_method_tends_to_the_throttles_cost_as_the_smoothing_vanishes(throttle):
    formulation, draft = replace(throttle.formulation, ridge=1e-6), throttle.sketch.draft
    for smoothing in (1e-2, 3e-3, 1e-3, 3e-4):
        transcription = formulation.transcription(throttle.sketch.base, smoothing)
        draft = descend(transcription, formulation.limit, 0.03, NO_DEADLINE, draft)
    assert draft.feasible
    assert draft.cost * formulation.cost_unit == pytest.approx(throttle.cost, rel=5e-3)


def test_the_papers_homotopy_in_epsilon_reaches_the_same_transfer(problem, tracking):
    extremal = corrected(search(replace(tracking, sigma=0.0), [[Start(problem.shift)]]).extremal)
    for sigma in np.linspace(0, tracking.sigma, 6)[1:]:
        extremal = continued(resegmented(extremal), replace(tracking, sigma=sigma))
    assert polished(extremal).cost == pytest.approx(search(tracking, [[Start(problem.shift)]]).cost, rel=1e-8)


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


def test_the_torus_laws_are_smooth_to_rounding_where_theta2_moves_a_point_very_little(paper_orbit):
    torus = tp.quasi_periodic(paper_orbit, amplitude=1e-4)
    flow = TorusEnergy(Problem(torus, np.array([1.0, 2.0]), np.ones(2), 1.0, 1e9)).flow()
    y = np.array([0.0, 0.0, 1.0, 1.0]) + np.linspace(0.0, 1e-10, 50)[:, None] * [1.0, 0.7, 0.0, 0.0]
    rates = evaluate(flow, 0.0, y)
    assert (np.abs(np.diff(rates, 2, axis=0)).max(axis=0) < 2e-12 * np.abs(rates).max(axis=0)).all()
    assert evaluate(flow, 0.0, y[0], outputs=True)[:6] == pytest.approx(torus([1.0, 2.0]), abs=1e-13)
