"""`torusphase run`. The order matters: refuse bad input, set the workers loading, and only then import the rest."""

from pathlib import Path

from torusphase_service.lifetime import run_until_stopped
from torusphase_service.terminal.text import tell
from torusphase_worker.cluster.nursery import prepare_workers
from torusphase_worker.errors import StudyError
from torusphase_worker.plan import Plan
from torusphase_worker.spec import read_spec
from torusphase_worker.store.folder import Folder
from torusphase_worker.store.manifest import inspect_destination


def run_to_store(spec: Path, store: Path, *, workers: int | None, scheduler: str | None) -> None:
    plan = Plan(read_spec(spec))
    manifest = inspect_destination(Folder(store), plan.spec)
    if manifest is not None and manifest.finished:
        tell(f"{store} is finished already.")
        return
    if scheduler is None:
        prepare_workers()
    try:
        run_until_stopped(_run(plan, store, workers, scheduler, resuming=manifest is not None))
    except KeyboardInterrupt:
        raise StudyError("interrupted; what is finished is kept, and the same command resumes the study") from None


async def _run(plan: Plan, store: Path, workers: int | None, scheduler: str | None, *, resuming: bool) -> None:
    from torusphase_service.terminal.progress import ProgressBar
    from torusphase_worker.cluster.connect import open_pool
    from torusphase_worker.runner import run_study, writing

    async with writing(store, plan) as writer:
        if resuming:
            tell(f"Resuming {store}.")
        if plan.has_windows:
            tell("A window's durations are solved together, so its cases count only once all of them are solved.")
        with ProgressBar(writer.counts) as bar:
            async with open_pool(
                bar.report, workers=workers, scheduler=scheduler, most_useful=plan.parallel_tasks
            ) as pool:
                await run_study(plan, writer, pool, bar.update)
