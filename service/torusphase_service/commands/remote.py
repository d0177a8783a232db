"""The commands that talk to a service."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from torusphase_service.commands.options import SpecPath
from torusphase_service.terminal.text import say, tell
from torusphase_worker.errors import BadInputError, Problem, StudyError

if TYPE_CHECKING:
    from torusphase_service import Client, RemoteStudy, StudyStatus

Id = Annotated[str, typer.Argument(metavar="ID", help="As `submit` printed it.")]
Url = Annotated[
    str | None,
    typer.Option("--url", metavar="URL", help="The service; by default TORUSPHASE_URL, or http://127.0.0.1:8000."),
]
Wait = Annotated[bool, typer.Option("--wait", help="Show progress until the study ends.")]


def submit(spec: SpecPath, url: Url = None, wait: Wait = False) -> None:
    """Send a spec to a service, and print the study's id."""
    with _client(url) as client:
        study = client.submit(spec)
        say(study.id)
        if wait:
            from torusphase_service.terminal.statuses import status_lines

            tell(*status_lines(_waited_for(study)))


def status(
    study_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Without it, every study.")] = None,
    url: Url = None,
    wait: Wait = False,
) -> None:
    """Print how far a service's study has come, or list them all."""
    with _client(url) as client:
        if study_id is not None:
            study = client.study(study_id)
            _print(_waited_for(study) if wait else study.status())
        elif wait:
            raise BadInputError(Problem("--wait", "needs the id of a study"))
        else:
            from torusphase_service.terminal.statuses import status_table

            say(*status_table(client.studies()))


def cancel(study_id: Id, url: Url = None) -> None:
    """Stop a service's study, and keep what is finished."""
    with _client(url) as client:
        _print(client.study(study_id).cancel())


def resume(study_id: Id, url: Url = None) -> None:
    """Go on with a service's study that was cancelled or has failed."""
    with _client(url) as client:
        _print(client.study(study_id).resume())


def retry(
    study_id: Id,
    url: Url = None,
    only: Annotated[list[str] | None, typer.Option("--status", metavar="STATUS", help="Only these failures.")] = None,
    case_timeout: Annotated[float | None, typer.Option(metavar="SECONDS", help="A new limit for one case.")] = None,
) -> None:
    """Solve the failed cases of a service's study again."""
    with _client(url) as client:
        _print(client.study(study_id).retry(status=only or (), case_timeout=case_timeout))


def delete(study_id: Id, url: Url = None) -> None:
    """Remove a service's study, with all its results."""
    with _client(url) as client:
        client.study(study_id).delete()
        say(f"{study_id}: deleted")


@contextmanager
def _client(url: str | None) -> Iterator[Client]:
    """What the service refuses is bad input, and whatever else goes wrong is not."""
    from torusphase_service import Client, ServiceError

    try:
        with Client(url) as client:
            yield client
    except ServiceError as error:
        if error.code is not None and error.code < 500:
            raise BadInputError(*(Problem(*each) for each in error.errors.items())) from None
        raise StudyError(str(error)) from None


def _waited_for(study: RemoteStudy) -> StudyStatus:
    try:
        return study.wait()
    except KeyboardInterrupt:
        raise StudyError(f"interrupted; the study goes on, unless you run `torusphase cancel {study.id}`") from None


def _print(status: StudyStatus) -> None:
    from torusphase_service.terminal.statuses import status_lines

    say(*status_lines(status))
