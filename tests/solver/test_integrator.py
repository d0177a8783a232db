import math
import os
import subprocess
import sys
import threading
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.integrate import DOP853

import torusphase as tp
from torusphase.models.circular import CircularModel
from torusphase.numerics import dop853
from torusphase.numerics.compilation import routine
from torusphase.numerics.flow import FIELD, GUARD_GRADIENT, JACOBIAN, Flow
from torusphase.numerics.integrator import IntegrationError, advance, fly, propagate
from torusphase.numerics.linking import private_copies
from torusphase.numerics.pointers import Block, after, fill, layout
from torusphase.numerics.stepping import interpolate

STATE = np.array([1.16, 0.01, -0.11, 0.02, -0.2, 0.01])
FLOW = CircularModel(tp.EARTH_MOON).natural_flow()


@routine("a test's relay", FIELD)
def relay_field(t, y, sigma, mode, detail, data, out):
    """x'' = -x, less a unit push while x > sigma."""
    out[0], out[1], out[2] = y[1], -y[0] - mode, y[0] - sigma
    if detail == JACOBIAN:
        fill(after(out, 3), 6, 0.0)
        out[4], out[6] = 1.0, -1.0
    elif detail == GUARD_GRADIENT:
        out[3], out[4], out[5], out[6] = 1.0, 0.0, -1.0, 0.0


RELAY = Flow(relay_field, Block(layout(reals="unused"), unused=0.0), size=2, max_step=1.0, jumps=True)


def test_coefficients_are_those_of_scipy():
    assert np.array_equal(dop853.COUPLING[:12, :12], DOP853.A)
    assert np.array_equal(dop853.COUPLING[12, :12], DOP853.B)
    assert np.array_equal(dop853.COUPLING[13:], DOP853.A_EXTRA)
    assert np.array_equal(dop853.DENSE, DOP853.D)
    assert np.array_equal(dop853.ERROR[:, :13], [DOP853.E5, DOP853.E3])
    assert dop853.COUPLING.sum(axis=1) == pytest.approx(dop853.NODES, abs=1e-14)


@pytest.mark.parametrize("time", [0.013, 1.234, 3.0])
def test_dense_output_agrees_with_scipy(time, scipy_flight):
    flight = fly(FLOW, [0.0, 3.0], STATE, 1e-13)
    assert flight(time) == pytest.approx(scipy_flight(tp.EARTH_MOON.mu, STATE, (0, time)), abs=1e-10)


def test_the_jacobi_constant_is_conserved():
    states = fly(FLOW, [0.0, 6.0], STATE, 1e-13)(np.linspace(0, 6, 200))
    assert np.ptp(CircularModel(tp.EARTH_MOON).jacobi(states)) < 1e-10


def test_the_transition_matrix_matches_differences_and_keeps_volume(differences):
    transition = propagate(FLOW, np.array([0.0, 2.0]), STATE[None, None], 1e-13)[1][0, 0, :, :6]
    assert transition == pytest.approx(
        differences(lambda y: fly(FLOW, [0, 2], y, 1e-14).ends[0], STATE, 1e-7), abs=1e-6
    )
    assert np.linalg.det(transition) == pytest.approx(1.0, abs=1e-9)


@pytest.mark.parametrize("level", [0.5, 0.9999, 1 - 1e-8])
def test_switches_are_located_however_short_the_arc(level):
    entry, speed = math.asin(level), math.sqrt(1 - level**2)
    expected = [entry, entry + 2 * math.atan2(speed, level + 1)]
    assert fly(RELAY, [0.0, 3.0], [0.0, 1.0], 1e-13, sigma=level).switches == pytest.approx(expected, abs=1e-8)


def test_a_guard_that_only_comes_near_does_not_switch():
    flight = fly(RELAY, [0.0, 3.0], [0.0, 1.0], 1e-13, sigma=1 + 1e-8)
    assert flight.switches.size == 0
    assert flight.ends[0] == pytest.approx([math.sin(3), math.cos(3)], abs=1e-12)


def test_sensitivities_jump_at_switches(differences):
    sensitivities = propagate(RELAY, np.array([0.0, 9.0]), np.array([[[0.0, 1.0]]]), 1e-13, sigma=0.5)[1][0, 0]
    expected = differences(lambda x: fly(RELAY, [0, 9], x[:2], 1e-13, sigma=x[2]).ends[0], [0.0, 1.0, 0.5])
    assert sensitivities == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("state", [[1 - tp.EARTH_MOON.mu, 0, 1e-3, 0, 0, 0], [np.nan] * 6])
def test_a_singularity_is_an_error_and_not_a_hang(state):
    with pytest.raises(IntegrationError):
        fly(FLOW, [0.0, 1.0], state, 1e-13)


def test_threads_share_a_torus_safely(paper_torus, paper_case):
    alone = tp.rephase(paper_torus, **paper_case, method="min-energy")
    results = []
    threads = [
        threading.Thread(target=lambda: results.append(tp.rephase(paper_torus, **paper_case, method="min-energy")))
        for _ in range(4)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [result.torus_error for result in results] == [alone.torus_error] * 4


def test_kernels_come_from_the_cache_release_the_gil_and_allocate_nothing_per_step():
    tp.compile_kernels()
    script = """
import numpy as np, torusphase as tp
from numba.core.runtime import rtsys
from torusphase.models.circular import CircularModel
from torusphase.numerics import compilation, integrator
compiled = []
tp.compile_kernels(compiled.append)
assert not compiled, compiled
assert all(k.load().targetoptions["nogil"] for k in compilation._IMPORTED if isinstance(k, compilation.Kernel))
counts = []
for end in (0.1, 10.0):
    before = rtsys.get_allocation_stats().alloc
    start = np.array([[[0.5, 0, 0, 0, 0.9, 0]]])
    integrator.propagate(CircularModel(tp.EARTH_MOON).natural_flow(), np.array([0, end]), start, 1e-13)
    counts.append(rtsys.get_allocation_stats().alloc - before)
assert counts[0] == counts[1] > 0, counts
"""
    run = subprocess.run(
        [sys.executable, "-c", script], env={**os.environ, "NUMBA_NRT_STATS": "1"}, capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()


@pytest.mark.parametrize(("arcs", "segments"), [(1, 1), (1, 7), (3, 2), (9, 3)])
def test_segments_flown_abreast_end_as_they_do_alone_whatever_their_neighbours(arcs, segments):
    rng, flow = np.random.default_rng(arcs), FLOW
    starts = STATE + rng.normal(scale=0.02, size=(arcs, segments, 6))
    times = rng.uniform(-0.5, 0.5, (arcs, segments + 1))
    times[0, 1] = times[0, 0] if arcs > 1 else times[0, 1]
    ends, sensitivities = propagate(flow, times, starts, 1e-13, modes=0)
    alone = propagate(replace(flow, abreast=None), times, starts, 1e-13, modes=0)
    assert ends == pytest.approx(alone[0], abs=1e-11)
    assert sensitivities == pytest.approx(alone[1], rel=1e-8, abs=1e-9)
    assert (advance(flow, times[-1:, -2:], starts[-1:, -1:], 1e-13, modes=0) == ends[-1, -1]).all()


def test_one_segment_that_falls_into_a_body_fails_its_bundle():
    starts = np.tile(STATE, (4, 1, 1))
    starts[2] = [1 - tp.EARTH_MOON.mu, 0.0, 0.0, 0.0, 0.0, 0.0]
    with pytest.raises(IntegrationError, match="singularity"):
        propagate(FLOW, np.array([0.0, 1.0]), starts, 1e-12)


def test_a_kernel_shares_no_inner_function_with_another():
    def shared():
        built = numba.cfunc("void(CPointer(float64), int64)")(lambda terms, n: interpolate(terms, n, 0.5, terms))
        return [line for line in built.inspect_llvm().splitlines() if "linkonce_odr" in line and "torusphase" in line]

    with numba.core.compiler_lock.global_compiler_lock:
        assert shared()
        with private_copies():
            assert not shared()
