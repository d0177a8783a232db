"""The command line."""

import gc
import io
import signal
import sys
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from torusphase_service.commands import exports, local, plots, remote
from torusphase_service.terminal.text import printable, say, tell
from torusphase_worker.errors import BadInputError, StudyError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"torusphase {version('torusphase')}")
        raise typer.Exit


@app.callback()
def torusphase(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Low-thrust rephasing on quasi-periodic orbits."""


_COMMANDS: list[Callable[..., None]] = [local.run, local.check, local.show, exports.export, plots.plot, local.serve]
_COMMANDS += [remote.submit, remote.status, remote.cancel, remote.resume, remote.retry, remote.delete]
for command in _COMMANDS:
    app.command()(command)


def main() -> None:
    """Exit 0 on success, 2 for bad input, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A study's name may not fit the terminal's encoding.
    gc.set_threshold(50_000)  # Importing makes many objects and no garbage; the default looks for some every 700.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {printable(str(message))}\n"
    try:
        app(prog_name="torusphase")
    except BadInputError as error:
        tell(*(f"error: {problem}" for problem in error.problems))
        sys.exit(2)
    except (StudyError, OSError) as error:
        tell(f"error: {error}")
        sys.exit(1)
    finally:
        gc.freeze()  # Spares the user half a second of collecting, on the way out, what the system frees anyway.
