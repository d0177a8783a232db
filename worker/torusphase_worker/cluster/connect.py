"""From the user's choice of cluster to a pool of its workers."""

import asyncio
import functools
import logging
import warnings
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from dask.system import CPU_COUNT
from distributed import Client, Security
from distributed.versions import VersionMismatchWarning

from torusphase_worker.cluster.address import Cluster, Tls
from torusphase_worker.cluster.link import Link
from torusphase_worker.cluster.local import local_cluster
from torusphase_worker.cluster.pool import Pool
from torusphase_worker.cluster.roster import MismatchError, Report
from torusphase_worker.errors import StudyError

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 60.0


@asynccontextmanager
async def open_pool(
    cluster: Cluster, report: Report, *, lasting: bool = False, most_useful: int = CPU_COUNT
) -> AsyncIterator[Pool]:
    """Join a scheduler, or start local workers: by default no more than `most_useful`.

    A `lasting` pool waits for its scheduler however long that takes. Any other needs it at the start, and gives a
    lost one a minute to return.
    """
    # What goes wrong reaches the user as a status or an error, so Dask's own account of it is noise.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=VersionMismatchWarning)
    warnings.filterwarnings("ignore", "Sending large graph")  # A torus of three angles is tens of megabytes.

    async with AsyncExitStack() as stack:
        workers = cluster.workers or min(CPU_COUNT, most_useful)
        address = cluster.scheduler or await stack.enter_async_context(local_cluster(workers, report))
        connect = functools.partial(_connect, address, cluster.tls)
        link = None if lasting and cluster.scheduler else await connect()
        pool = Pool(connect, report, patience=None if lasting else _PATIENCE_SECONDS)
        yield await stack.enter_async_context(pool.following(link))


async def _connect(address: str, tls: Tls | None) -> Link:
    try:
        client = Client(
            address, asynchronous=True, set_as_default=False, timeout=_CONNECT_SECONDS, security=_security(tls)
        )
        link = Link(client)
        try:
            await asyncio.wait_for(client, 2 * _CONNECT_SECONDS)
            mismatch = await link.scheduler_mismatch()
        except BaseException:
            await link.close()
            raise
    except ImportError as error:  # How Dask itself refuses a version.
        raise MismatchError(f"the scheduler at {address} refuses this version of Dask ({error})") from None
    except Exception as error:
        remedy = "start `dask scheduler` and give the address that it prints"
        if address.startswith(("tls://", "wss://")):
            remedy += ", with --tls-ca-file, --tls-cert and --tls-key from the authority that it trusts"
        raise StudyError(f"cannot reach a Dask scheduler at {address} ({error}); {remedy}") from None
    if mismatch:
        await link.close()
        raise MismatchError(f"the scheduler at {address} has {mismatch}; install the same versions everywhere")
    return link


def _security(tls: Tls | None) -> Security | None:
    """Without flags, Dask's own configuration applies."""
    if tls is None:
        return None
    key = tls.key and str(tls.key)
    return Security(
        require_encryption=True, tls_ca_file=str(tls.ca_file), tls_client_cert=str(tls.cert), tls_client_key=key
    )
