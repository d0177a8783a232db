"""`torusphase run`. The order matters: refuse bad input, set the workers loading, and only then import the rest."""

from collections.abc import Collection
from pathlib import Path

from torusphase_service.lifetime import run_until_stopped
from torusphase_service.terminal.text import counted, tell
from torusphase_worker.cluster.address import Cluster
from torusphase_worker.cluster.nursery import prepare_workers
from torusphase_worker.errors import StudyError
from torusphase_worker.plan import Plan
from torusphase_worker.spec import read_spec
from torusphase_worker.statuses import unsolved
from torusphase_worker.storage import Folder, folder_at
from torusphase_worker.store.manifest import inspect_destination


def run_to_store(spec: Path, out: str, cluster: Cluster, retrying: Collection[str]) -> None:
    plan, store = Plan(read_spec(spec)), folder_at(out)
    manifest = inspect_destination(store, plan.spec, any_timeout=bool(retrying))
    if manifest is not None and manifest.finished and not retrying:
        tell(f"{store} is finished already.")
        return
    if cluster.scheduler is None:
        prepare_workers()
    try:
        run_until_stopped(_run(plan, store, cluster, retrying, resuming=manifest is not None))
    except KeyboardInterrupt:
        raise StudyError("interrupted; what is finished is kept, and the same command resumes the study") from None


async def _run(plan: Plan, store: Folder, cluster: Cluster, retrying: Collection[str], *, resuming: bool) -> None:
    from torusphase_service.terminal.progress import ProgressBar
    from torusphase_worker.cluster.connect import open_pool
    from torusphase_worker.runner import run_study, writing
    from torusphase_worker.store.torus_cache import TorusCache

    async with writing(store, plan, retrying) as writer:
        if resuming:
            tell(f"Resuming {store}, with {counted(unsolved(writer.counts), 'case')} to solve.")
        if not unsolved(writer.counts):
            return
        if plan.has_windows:
            tell("A window's durations are solved together, so its cases count only once all of them are solved.")
        with ProgressBar(writer.counts) as bar:
            async with open_pool(cluster, bar.report, most_useful=plan.parallel_tasks) as pool:
                await run_study(plan, writer, pool, bar.update, TorusCache.of_user())
