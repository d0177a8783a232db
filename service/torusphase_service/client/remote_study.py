"""One study on a service, from Python."""

from __future__ import annotations

import math
import os
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from pydantic import ValidationError

from torusphase.display import Displayed, Summary
from torusphase_service.client.connection import Connection, ServiceError
from torusphase_service.status import CASE_WARNING, State, StudyStatus
from torusphase_service.terminal.progress import ProgressBar
from torusphase_service.terminal.text import printable

if TYPE_CHECKING:
    import xarray as xr

_POLL_SECONDS = 0.5
# A service that is restarted resumes its studies, so waiting goes on through a restart.
_PATIENCE_SECONDS = 300.0
_STATUS_SECONDS = 30.0


def as_status(answer: object) -> StudyStatus:
    try:
        return StudyStatus.model_validate(answer)
    except ValidationError:
        raise ServiceError("the answer is not the status of a study; check the URL") from None


class RemoteStudy(Displayed):
    """What `Client.submit` and `Client.study` return. Printing it shows the last status heard, and asks nothing.

    Attributes:
        id: Names the study in every route and command.
    """

    def __init__(self, connection: Connection, study_id: str, heard: StudyStatus | None = None) -> None:
        self.id = study_id
        self._connection = connection
        self._heard = heard
        # Dots too, or an id of ".." would be a step up the path.
        self._path = "/studies/" + (quote(study_id, safe="", errors="replace").replace(".", "%2E") or "%20")

    def __repr__(self) -> str:
        return f"<RemoteStudy {self._connection.shown_url}{self._path}>"

    def _summary(self) -> Summary:
        url = ("url", self._connection.shown_url + self._path)
        if self._heard is None:
            return f"Study {printable(self.id)}", [url, ("state", "not known; status() asks the service")]
        title, rows = self._heard._summary()
        return f"{title}, when last heard of", [url, *rows]

    @property
    def url(self) -> str:
        """The study's address on the service."""
        return self._connection.url + self._path

    def status(self) -> StudyStatus:
        """Ask how far the study has come."""
        return self._status(patience=0.0)

    def wait(self, *, progress: bool = True, timeout: float | None = None) -> StudyStatus:
        """Wait until the study is finished, with a progress bar on standard error.

        It rides out a restart of the service of up to five minutes.

        Raises:
            ServiceError: The study was cancelled, or failed.
            TimeoutError: It is still going after `timeout` seconds, and goes on.
        """
        until = time.monotonic() + (math.inf if timeout is None else timeout)
        status, told = self.status(), ""
        with ExitStack() as stack:
            bar = stack.enter_context(ProgressBar(status.counts)) if progress else None
            while True:
                if bar is not None:
                    bar.update(status.counts)
                    if status.state.is_active and status.message not in ("", told):
                        bar.report(f"The study is {(told := status.message)}.")
                if not status.state.is_active:
                    break
                if time.monotonic() >= until:
                    raise TimeoutError(f"study {self.id} is still {status.state} after {timeout:g} s")
                time.sleep(_POLL_SECONDS)
                status = self._status(patience=min(_PATIENCE_SECONDS, until - time.monotonic()))
        if status.state is State.FINISHED:
            return status
        cause = f"failed: {status.message}" if status.state is State.FAILED else "was cancelled; resume goes on with it"
        raise ServiceError(f"study {self.id} {cause}")

    def dataset(self, group: str | None = None) -> xr.Dataset:
        """The results of a finished or cancelled study, in memory. `group="trajectories"` gives those instead."""
        import aiohttp
        import xarray as xr

        connection = self._connection
        root = connection.ask("GET", f"{self._path}/zarr/zarr.json")
        members = root["consolidated_metadata"]["metadata"]
        if group is not None and members.get(group, {}).get("node_type") != "group":
            groups = ", ".join(name for name, member in members.items() if member["node_type"] == "group")
            raise ValueError(f"study {self.id} has no group {group!r}; it has {groups}")
        options = {"client_kwargs": {"headers": connection.headers, "trust_env": connection.use_proxies}}
        try:
            results: xr.Dataset = xr.open_zarr(f"{self.url}/zarr", group, chunks=None, storage_options=options).load()
        except (aiohttp.ClientError, OSError) as error:
            raise ServiceError(f"cannot read the store of study {self.id} ({error})") from None
        # Zarr takes a missing chunk for one that was never written, so a deletion meanwhile would pass for NaN.
        self.status()
        return results

    def rows(self, *, sort: str | None = None, **filters: object) -> Iterator[dict[str, Any]]:
        """A dictionary for each case, also while the study runs, as in `rows(status="converged", sort="delta_v")`.

        A filter is `status`, `recovery_status` or a dimension, with one value or several.
        """
        query = {name: _joined(wanted) for name, wanted in filters.items()} | ({"sort": sort} if sort else {})
        return self._connection.pages(f"{self._path}/results", "rows", query)

    def case(self, number: int) -> dict[str, Any]:
        """A case's row, with its `trajectory` if it converged."""
        return dict(self._connection.ask("GET", f"{self._path}/cases/{number:d}"))

    def case_to_csv(
        self, number: int, path: str | os.PathLike[str], *, frame: str = "rotating", centre: str = "barycentre"
    ) -> tuple[Path, Path]:
        """Write a case's trajectory to `path` and its burns beside it, as `Transfer.to_csv` does. Return both paths."""
        from torusphase.ephemeris.tables import write_tables

        route, query = f"{self._path}/cases/{number:d}", {"frame": frame, "centre": centre}
        trajectory, burns = (self._connection.csv(route, query | {"table": name}) for name in ("trajectory", "burns"))
        if warning := trajectory.headers.get(CASE_WARNING):
            warnings.warn(warning, stacklevel=2)
        return write_tables(path, trajectory.content, burns.content)

    def cancel(self) -> StudyStatus:
        """Stop the study, and keep what is finished."""
        return self._hear(self._connection.ask("POST", f"{self._path}/cancel"))

    def resume(self) -> StudyStatus:
        """Go on with a study that was cancelled or has failed."""
        return self._hear(self._connection.ask("POST", f"{self._path}/resume"))

    def retry(self, *, status: str | Iterable[str] = (), case_timeout: float | None = None) -> StudyStatus:
        """Solve the failed cases again: all, or those with `status`. `case_timeout` replaces the spec's."""
        query = {"status": _joined(status), "case_timeout": "" if case_timeout is None else repr(float(case_timeout))}
        given = {name: value for name, value in query.items() if value}
        return self._hear(self._connection.ask("POST", f"{self._path}/retry", params=given))

    def delete(self) -> None:
        """Stop the study, and remove it with all its results."""
        self._connection.ask("DELETE", self._path)
        self._heard = None

    def _hear(self, answer: object) -> StudyStatus:
        self._heard = as_status(answer)
        return self._heard

    def _status(self, patience: float) -> StudyStatus:
        return self._hear(self._connection.ask("GET", self._path, patience=patience, timeout=_STATUS_SECONDS))


def _joined(wanted: object) -> str:
    return ",".join(map(str, wanted)) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else str(wanted)
