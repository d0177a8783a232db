"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="A study, in TOML, YAML or JSON.")]
Store = Annotated[str, typer.Argument(metavar="STORE", help="A study's Zarr store: a folder, or s3://BUCKET/PREFIX.")]

Workers = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Local worker processes; by default, one for each core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Join this Dask scheduler instead of starting workers.")
]
TlsCaFile = Annotated[Path | None, typer.Option(metavar="FILE", help="For a tls:// scheduler: the authority.")]
TlsCert = Annotated[Path | None, typer.Option(metavar="FILE", help="For a tls:// scheduler: our certificate.")]
TlsKey = Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, unless that is in the same file.")]
