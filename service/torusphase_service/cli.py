"""The command line.

Dask, Zarr and FastAPI take a second or two each to import, so every command imports what it needs when it runs.
"""

import gc
import io
import os
import re
import signal
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from torusphase_service.terminal.text import say, tell
from torusphase_worker.errors import BadInputError, Problem, StudyError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="A study, in TOML, YAML or JSON.")]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Local worker processes; by default, one for each core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Join this Dask scheduler instead of starting workers.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"torusphase {version('torusphase')}")
        raise typer.Exit


@app.callback()
def torusphase(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Low-thrust rephasing on quasi-periodic orbits."""


@app.command()
def run(
    spec: SpecPath,
    out: Annotated[Path, typer.Option(metavar="STORE", help="The Zarr store to write, or to resume.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a study and print its summary. Run again, it resumes."""
    from torusphase_service.terminal.run import run_to_store

    _check_cluster(workers, scheduler)
    run_to_store(spec, out.expanduser(), workers=workers, scheduler=scheduler)
    show(out)


@app.command()
def check(spec: SpecPath) -> None:
    """Validate a spec, and print its axes, its aborts and its number of cases."""
    from torusphase_service.terminal.outline import outline
    from torusphase_worker.plan import Plan
    from torusphase_worker.spec import read_spec

    say(*outline(Plan(read_spec(spec))))


@app.command()
def show(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="A study's Zarr store.")],
    all_windows: Annotated[bool, typer.Option("--all-windows", help="List every window and local minimum.")] = False,
) -> None:
    """Print the summary of a study, finished or not."""
    from torusphase_service.terminal.summary import summary
    from torusphase_worker.store.reader import Results

    say(*summary(Results(store.expanduser()), all_windows=all_windows))


@app.command()
def serve(
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="Where studies are kept.")] = Path("torusphase-data"),
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="P", help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Beyond loopback, set TORUSPHASE_TOKEN.")] = "127.0.0.1",
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Serve the REST interface, and resume any unfinished studies."""
    from torusphase_service.rest.listener import listen
    from torusphase_worker.cluster.nursery import prepare_workers

    _check_cluster(workers, scheduler)
    with listen(host, port, os.environ.get("TORUSPHASE_TOKEN")) as listener:
        if scheduler is None:
            prepare_workers()
        from torusphase_service.rest.server import serve_studies

        serve_studies(listener, data.expanduser(), workers=workers, scheduler=scheduler)


def _check_cluster(workers: int | None, scheduler: str | None) -> None:
    if scheduler is None:
        return
    if workers is not None:
        raise BadInputError(Problem("--workers", "cannot stand beside --scheduler, which brings its own; keep one"))
    found = re.fullmatch(r"(?:(?:tcp|tls|wss?)://)?[^/\s]+:(\d{1,5})/?", scheduler)
    if found is None or int(found[1]) > 65535:
        raise BadInputError(Problem("--scheduler", f"must be like tcp://127.0.0.1:8786, not {scheduler!r}"))


def main() -> None:
    """Exit 0 on success, 2 for bad input, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A study's name may not fit the terminal's encoding.
    gc.set_threshold(50_000)  # Importing makes many objects and no garbage; the default looks for some every 700.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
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
