"""The commands, each in a process of its own."""

import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest
import xarray as xr

from torusphase_worker.store.keys import WORK

# Chains on two tori, and enough of them to be stopped in the middle.
STUDY = {"torus.omega1": [1.895, 1.8922], "transfer.shift.theta1": {"start": 0.3, "stop": 0.7, "num": 320}}


@pytest.fixture(scope="module")
def undisturbed(torusphase, spec_file, tmp_path_factory):
    store = tmp_path_factory.mktemp("undisturbed") / "study.zarr"
    return store, torusphase("run", spec_file(STUDY), "--out", store, "--workers", 1)


def test_run_shows_progress_and_a_table_that_fits(halo_run, torusphase):
    store, run = halo_run
    assert "100% 3/3 cases" in run.stderr
    assert all(line.startswith(("[", "Compiling")) for line in run.stderr.splitlines())
    assert max(map(len, run.stdout.splitlines())) <= 80
    assert torusphase("show", store).stdout == run.stdout


def test_running_a_finished_study_again_only_shows_it(halo_run, torusphase, examples):
    store, run = halo_run
    again = torusphase("run", examples / "halo.toml", "--out", store)
    assert (again.stdout, again.stderr.strip()) == (run.stdout, f"{store} is finished already.")


def test_a_large_study_is_summarised(undisturbed):
    store, run = undisturbed
    delta_v = xr.open_zarr(store).delta_v.values
    (line,) = (line.split() for line in run.stdout.splitlines() if " delta_v " in line)
    assert "640 cases (2 omega1 x 320 shift_theta1 x 1 method): 640 converged" in run.stdout
    assert list(map(float, line[1:])) == pytest.approx([delta_v.min(), delta_v.mean(), delta_v.max()], rel=1e-4)
    assert max(map(len, run.stdout.splitlines())) <= 80


def test_two_workers_give_the_same_bits_as_one(torusphase, spec_file, undisturbed, tmp_path, assert_same_results):
    torusphase("run", spec_file(STUDY), "--out", tmp_path, "--workers", 2)
    assert_same_results(tmp_path, undisturbed[0])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has neither process groups nor these signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_leaves_no_process_and_resumes_to_the_same_bits(
    launch, wait_for, torusphase, spec_file, undisturbed, tmp_path, assert_same_results, name
):
    arguments = ("run", spec_file(STUDY), "--out", tmp_path)
    with launch(*arguments, "--workers", 1) as job:
        wait_for(lambda: list(tmp_path.glob(f"{WORK}/journal/*")))
        job.note_children()
        listening = [
            connection.laddr.ip
            for process in (psutil.Process(job.process.pid), *job.children)
            for connection in process.net_connections()
        ]
        # Ctrl-C goes to the whole job, and the other two to the command alone.
        (os.killpg if name == "SIGINT" else os.kill)(job.process.pid, getattr(signal, name))
        code = job.process.wait(timeout=120)

    assert set(listening) == {"127.0.0.1"}
    assert "pending" in torusphase("show", tmp_path).stdout
    if name != "SIGKILL":
        assert code == 1
        assert job.output.splitlines()[-1].endswith("the same command resumes the study")
        assert set(xr.open_zarr(tmp_path).status.values.ravel()) == {"converged", "pending"}
    assert "Resuming" in torusphase(*arguments).stderr
    assert_same_results(tmp_path, undisturbed[0])


def test_failed_cases_are_listed_and_the_study_still_succeeds(torusphase, spec_file, tmp_path):
    run = torusphase("run", spec_file({"orbit.jacobi": [3.5, 3.098], "name": "[bold]\x1b[2J"}), "--out", tmp_path)
    assert "1 converged, 1 no_torus" in run.stdout
    assert "no_torus (min-energy, jacobi = 3.5): orbit.jacobi: " in run.stdout
    assert run.stdout.startswith("[bold]\\x1b[2J\n")


def test_check_prints_the_axes_and_the_number_of_cases(torusphase, examples):
    lines = torusphase("check", examples / "shift-grid.yaml").stdout.splitlines()
    assert [line.split()[:2] for line in lines[1:]] == [
        ["shift_theta1", "12"],
        ["shift_theta2", "12"],
        ["method", "3"],
        ["432", "cases"],
    ]


@pytest.mark.parametrize(
    ("example", "aborts"),
    [
        ("window.toml", "abort 3 values at 1, 2, 3.25 after departure"),
        ("elliptic.toml", "abort 2 values at 0.333333, 0.666667 of the duration"),
        ("orbit.toml", "abort 2 values at 0.25, 0.75 of the duration"),
    ],
)
def test_check_prints_the_aborts(torusphase, examples, example, aborts):
    printed = " ".join(torusphase("check", examples / example).stdout.split())
    assert aborts in printed
    assert ("outside_transfer" in printed) == (example == "window.toml")


@pytest.mark.parametrize("arguments", [["--help"], ["check", "window.toml"]])
def test_quick_commands_import_nothing_slow(command, examples, arguments):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(command(*arguments), cwd=examples, env=environment, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "typer" in imported) == (0, True)
    assert not imported & {"dask", "distributed", "fastapi", "numba", "numpy", "xarray", "zarr"}


def test_a_bad_spec_exits_2_with_every_problem_and_writes_nothing(torusphase, spec_file, tmp_path):
    spec = spec_file({"transfer.duration": -1, "orbit.\x1b[2Jpont": "L2"})
    errors = torusphase("run", spec, "--out", tmp_path / "study.zarr", code=2).stderr
    assert errors == torusphase("check", spec, code=2).stderr
    assert [line.split(": ")[1] for line in errors.splitlines()] == ["orbit.\\x1b[2Jpont", "transfer.duration"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check {tmp}/absent.toml", "cannot be read"),
        ("show {tmp}", "is not a torusphase store"),
        ("show {spec}", "is not a torusphase store"),
        ("run {spec} --out {halo}", "holds another spec"),
        ("run {spec} --out {spec}", "cannot hold a store"),
        ("run {spec}", "--out"),
        ("run {spec} --out {tmp} --workers 0", "--workers"),
        ("run {spec} --out {tmp} --workers 1 --scheduler 127.0.0.1:1", "keep one"),
        ("run {spec} --out {tmp} --scheduler nonsense", "tcp://127.0.0.1:8786"),
        ("serve --data {spec} --port 0", "--data"),
    ],
)
def test_bad_arguments_exit_2_with_the_cause(torusphase, spec_file, halo_run, tmp_path, arguments, cause):
    paths = {"tmp": tmp_path, "spec": spec_file(), "halo": halo_run[0]}
    assert cause in torusphase(*(word.format(**paths) for word in arguments.split()), code=2).stderr


def test_a_port_in_use_exits_1_with_the_remedy(torusphase, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = torusphase("serve", "--data", tmp_path, "--port", taken.getsockname()[1], code=1)
    assert "choose another --port" in refused.stderr


def test_a_scheduler_that_is_not_there_exits_1_with_the_remedy(torusphase, spec_file, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        refused = torusphase("run", spec_file(), "--out", tmp_path, "--scheduler", address, code=1)
    assert f"cannot reach a Dask scheduler at {address}" in refused.stderr


def test_retry_failed_solves_only_the_failures_and_may_allow_more_time(torusphase, spec_file, tmp_path):
    changes = {"orbit.jacobi": [3.098, 3.5]}
    torusphase("run", spec_file(changes | {"options.case_timeout": 1e-9}), "--out", tmp_path)
    again = ("run", spec_file(changes), "--out", tmp_path)
    assert "only --retry-failed may change that" in torusphase(*again, code=2).stderr
    assert "add --retry-failed" in torusphase(*again, "--status", "timeout", code=2).stderr
    retried = torusphase(*again, "--retry-failed", "--status", "timeout")
    assert "with 1 case to solve" in retried.stderr
    assert "1 converged, 1 no_torus" in retried.stdout

    before = xr.open_zarr(tmp_path).load()
    assert "with 1 case to solve" in torusphase(*again, "--retry-failed").stderr
    xr.testing.assert_identical(xr.open_zarr(tmp_path), before)
