"""Run torusphase from a checkout, with nothing installed but Python.

    python start.py run examples/halo.toml --out halo.zarr    any command of the command line
    python start.py test                                      the tests; further arguments go to pytest

The first call makes .venv and installs the project there. Later calls install again only if pyproject.toml changed.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Install the project, with an extra or with none, unless that was done for this very pyproject.toml and place."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return

    print(f"Installing torusphase into {VENV}. This happens once, and takes a minute or two.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if not PYTHON.exists() or subprocess.run([*pip, "--version"], capture_output=True).returncode:
        try:
            venv.create(VENV, with_pip=True, clear=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"Cannot make {VENV}: {error}\nOn Debian and Ubuntu, install the package python3-venv first.")
    project = f".[{extra}]" if extra else "."
    if subprocess.run([*pip, "install", "--quiet", "--editable", project], cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("The installation failed; pip's reason is above. Mend that, and run the same command again.")
    for done in {stamp, VENV / "installed-base"}:
        done.write_text(wanted)


def hand_over(*arguments: str) -> None:
    """Become the environment's Python, so that signals and the exit code are the command's own."""
    command = [str(PYTHON), *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows has no true exec. Its console sends Ctrl-C to the child as well, which decides when to end.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def main(arguments: "list[str]") -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an older Python meets first)
        sys.exit(f"torusphase needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        hand_over("-m", "pytest", *arguments[1:])
    else:
        install("")
        hand_over("-P", "-m", "torusphase_service", *arguments)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command takes up the installation again.")
