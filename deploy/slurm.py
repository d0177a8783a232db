"""Keep a Dask cluster going on Slurm: a scheduler in this process, and jobs of one-core workers.

    pip install ".[slurm]"
    python deploy/slurm.py --host login1 --jobs 10 --tls-ca-file cert.pem --tls-cert cert.pem --tls-key key.pem

Then give `torusphase run` or `serve` the address that it prints, and the same three files. The jobs use this Python, so
it and the files must be on a disk that the nodes see. A job that ends is replaced. Ctrl-C cancels them all.
"""

import argparse
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Security

_ONE_THREAD = "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--host", required=True, help="this machine's name or address, as the nodes reach it")
    parser.add_argument("--port", type=int, default=8786)
    parser.add_argument("--interface", help="the network that the workers listen on, such as ib0; by default, all")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--cores", type=int, default=8, help="workers in each job")
    parser.add_argument("--megabytes", type=int, default=1000, help="memory for each worker")
    parser.add_argument("--walltime", default="04:00:00")
    parser.add_argument("--partition")
    parser.add_argument("--account")
    parser.add_argument("--print-job-script", action="store_true", help="and submit nothing")
    # Not optional: without TLS, anyone on the machine's network could run code as you.
    for flag in ("--tls-ca-file", "--tls-cert", "--tls-key"):
        parser.add_argument(flag, type=Path, required=True, metavar="FILE")
    options = parser.parse_args()
    for file in (options.tls_ca_file, options.tls_cert, options.tls_key):
        if not file.is_file():
            parser.error(f"{file} is not a file")
    if min(options.jobs, options.cores, options.megabytes) < 1:
        parser.error("--jobs, --cores and --megabytes must be at least 1")
    return options


def job_options(options: argparse.Namespace) -> dict[str, Any]:
    files = {
        f"tls_{role}_{part}": str(file.resolve())
        for role in ("client", "scheduler", "worker")
        for part, file in (("cert", options.tls_cert), ("key", options.tls_key))
    }
    interface = ["--interface", options.interface] if options.interface else []
    return {
        "job_name": "torusphase",
        "queue": options.partition,
        "account": options.account,
        "walltime": options.walltime,
        "cores": options.cores,
        "processes": options.cores,
        "memory": f"{options.cores * options.megabytes}MB",
        "job_script_prologue": [_ONE_THREAD],
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *interface],
        "protocol": "tls://",
        "security": Security(require_encryption=True, tls_ca_file=str(options.tls_ca_file.resolve()), **files),
    }


def main() -> None:
    options = parse_arguments()
    if options.print_job_script:
        print(SLURMJob(f"tls://{options.host}:{options.port}", name="torusphase", **job_options(options)).job_script())
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    scheduler = {"host": options.host, "port": options.port, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with SLURMCluster(scheduler_options=scheduler, **job_options(options)) as cluster, suppress(KeyboardInterrupt):
        # torusphase queues no tasks on the scheduler, so there is no load to adapt to: this only replaces jobs.
        cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
        print(f"--scheduler {cluster.scheduler_address}", flush=True)
        while True:
            time.sleep(3600)


if __name__ == "__main__":
    main()
