"""Which cluster to use, as the user gave it. This module imports nothing heavy."""

import re
import ssl
from dataclasses import dataclass
from pathlib import Path

from torusphase_worker.errors import BadInputError, Problem


@dataclass(frozen=True)
class Tls:
    """The files that `dask scheduler` and `dask worker` take under the same flags."""

    ca_file: Path
    cert: Path
    key: Path | None
    """None if it is in the certificate's file."""


@dataclass(frozen=True)
class Cluster:
    """A running scheduler or, without one, local workers: by default one a core."""

    workers: int | None = None
    scheduler: str | None = None
    tls: Tls | None = None


def cluster_from_flags(
    workers: int | None, scheduler: str | None, ca_file: Path | None, cert: Path | None, key: Path | None
) -> Cluster:
    """Raises `BadInputError` for flags that are malformed or do not go together."""
    files = {"--tls-ca-file": ca_file, "--tls-cert": cert, "--tls-key": key}
    given = {flag: file for flag, file in files.items() if file is not None}
    if scheduler is not None:
        if workers is not None:
            raise BadInputError(Problem("--workers", "cannot stand beside --scheduler, which brings its own; keep one"))
        found = re.fullmatch(r"(?:(?:tcp|tls|wss?)://)?[^/\s]+:(\d{1,5})/?", scheduler)
        if found is None or int(found[1]) > 65535:
            raise BadInputError(Problem("--scheduler", f"must be like tcp://127.0.0.1:8786, not {scheduler!r}"))
    if not given:
        return Cluster(workers, scheduler)

    if scheduler is None or scheduler.startswith(("tcp://", "ws://")):
        raise BadInputError(Problem(next(iter(given)), "needs --scheduler tls://HOST:PORT; nothing else would use it"))
    if ca_file is None or cert is None:
        raise BadInputError(
            Problem(
                "--tls-cert" if ca_file else "--tls-ca-file",
                "is missing; TLS needs both the authority's certificate and this process's own",
            )
        )
    for flag, file in given.items():
        if not file.is_file():
            raise BadInputError(Problem(flag, f"{file} is not a file"))
    context, flag = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), "--tls-ca-file"
    try:
        context.load_verify_locations(ca_file)
        flag = "--tls-cert"
        context.load_cert_chain(cert, key, password="")
    except OSError as error:
        reason = f"cannot be used ({error.strerror}); give PEM files, and the certificate's own unencrypted key"
        raise BadInputError(Problem(flag, reason)) from None
    return Cluster(None, scheduler if "://" in scheduler else f"tls://{scheduler}", Tls(ca_file, cert, key))
