"""The commands that do their own work."""

import os
from typing import Annotated

import typer

from torusphase_service.commands.options import Scheduler, SpecPath, Store, TlsCaFile, TlsCert, TlsKey, Workers
from torusphase_service.terminal.text import say
from torusphase_worker.errors import BadInputError, Problem


def run(
    spec: SpecPath,
    out: Annotated[str, typer.Option(metavar="STORE", help="The store to write or resume: a folder, or s3://...")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Solve the failed cases again. The spec may have a new case_timeout.")
    ] = False,
    only: Annotated[
        list[str] | None, typer.Option("--status", metavar="STATUS", help="With --retry-failed: only these failures.")
    ] = None,
    tls_ca_file: TlsCaFile = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
) -> None:
    """Run a study and print its summary. Run again, it resumes."""
    from torusphase_service.terminal.run import run_to_store
    from torusphase_worker.cluster.address import cluster_from_flags
    from torusphase_worker.statuses import failures_named

    cluster = cluster_from_flags(workers, scheduler, tls_ca_file, tls_cert, tls_key)
    if only and not retry_failed:
        raise BadInputError(Problem("--status", "chooses among the failed cases; add --retry-failed"))
    run_to_store(spec, out, cluster, failures_named(only or ()) if retry_failed else ())
    show(out)


def check(spec: SpecPath) -> None:
    """Validate a spec, and print its axes, its aborts and its number of cases."""
    from torusphase_service.terminal.outline import outline
    from torusphase_worker.plan import Plan
    from torusphase_worker.spec import read_spec

    say(*outline(Plan(read_spec(spec))))


def show(
    store: Store,
    all_windows: Annotated[bool, typer.Option("--all-windows", help="List every window and local minimum.")] = False,
) -> None:
    """Print the summary of a study, finished or not."""
    from torusphase_service.terminal.summary import summary
    from torusphase_worker.store.reader import Results

    say(*summary(Results(store), all_windows=all_windows))


def serve(
    data: Annotated[
        str, typer.Option(metavar="FOLDER", help="Where studies are kept; may be s3://...")
    ] = "torusphase-data",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="P", help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Beyond loopback, set TORUSPHASE_TOKEN.")] = "127.0.0.1",
    workers: Workers = None,
    scheduler: Scheduler = None,
    tls_ca_file: TlsCaFile = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
) -> None:
    """Serve the REST interface, and resume any unfinished studies."""
    from torusphase_service.rest.listener import listen
    from torusphase_worker.cluster.address import cluster_from_flags
    from torusphase_worker.cluster.nursery import prepare_workers
    from torusphase_worker.storage import folder_at

    cluster, folder = cluster_from_flags(workers, scheduler, tls_ca_file, tls_cert, tls_key), folder_at(data)
    with listen(host, port, os.environ.get("TORUSPHASE_TOKEN")) as listener:
        if scheduler is None:
            prepare_workers()
        from torusphase_service.rest.server import serve_studies

        serve_studies(listener, folder, cluster)
