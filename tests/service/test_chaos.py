"""A short run of the chaos script: two kills of every process."""

import subprocess
import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the script finds local workers through Linux's fork server")
def test_kills_of_every_kind_of_process_change_no_result(examples):
    script = examples.parent / "benchmarks" / "chaos.py"
    done = subprocess.run(
        [sys.executable, script, "--kills=12", "--seed=1", "--lines=3"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "12 kills: 2 run, 2 scheduler, 2 service, 6 worker" in done.stdout
