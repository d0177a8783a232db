"""Who gets which worker, on a made-up cluster whose tasks end when they are told to."""

import asyncio
from collections import Counter
from contextlib import asynccontextmanager

import pytest

from torusphase_worker.cluster.pool import Pool, Share
from torusphase_worker.errors import StudyError


class MadeUpLink:
    def __init__(self, addresses):
        self.addresses = addresses
        self.running = {}

    async def workers(self):
        return dict.fromkeys(self.addresses, 1)

    async def worker_mismatch(self, worker):
        return "torusphase 0.0 instead of ours" if worker.startswith("old") else None

    async def must_compile(self, worker):
        return False

    async def run(self, worker, gone, task, study, *, careful):
        self.running[end := asyncio.Event()] = (study, worker)
        try:
            await end.wait()
        finally:
            del self.running[end]

    async def close(self):
        self.addresses = []

    async def held(self):
        await asyncio.sleep(0.05)
        return Counter(study for study, _ in self.running.values())


@pytest.fixture(autouse=True)
def quick_census(monkeypatch):
    monkeypatch.setattr("torusphase_worker.cluster.roster._CENSUS_SECONDS", 0.001)
    monkeypatch.setattr("torusphase_worker.cluster.roster._REFUSAL_SECONDS", 0.01)


@asynccontextmanager
async def pool_of(link):
    async with Pool(None, print, patience=None).following(link) as pool:
        while len(pool.roster.workers) + len(pool.roster.refused) < len(link.addresses):
            await asyncio.sleep(0.001)
        yield pool


def submit(pool, study, count):
    share = Share(pool)
    return asyncio.gather(*(share.run(print, study) for _ in range(count)))


def test_workers_are_split_evenly_and_a_newcomer_starts_at_once():
    async def main():
        async with pool_of(link := MadeUpLink(list("abcdef"))) as pool:
            huge = submit(pool, "huge", 1000)
            assert await link.held() == {"huge": 6}
            others = [submit(pool, study, 100) for study in ("second", "third")]
            assert await link.held() == {"huge": 6, "second": 1, "third": 1}
            for _ in range(8):
                next(iter(link.running)).set()
                held = await link.held()
            assert held == {"huge": 2, "second": 2, "third": 2}
            assert len({worker for _, worker in link.running.values()}) == 6

            huge.cancel()
            assert await link.held() == {"second": 3, "third": 3}
            for each in others:
                each.cancel()
            await asyncio.gather(huge, *others, return_exceptions=True)
            assert await link.held() == {}
            assert not any(worker.tasks for worker in pool.roster.workers.values())

    asyncio.run(main())


def test_a_worker_of_another_version_gets_no_task_and_alone_stops_the_study():
    async def main():
        async with pool_of(link := MadeUpLink(["old", "a"])) as pool:
            tasks = submit(pool, "study", 5)
            await link.held()
            assert list(link.running.values()) == [("study", "a")]
            link.addresses = ["old"]
            with pytest.raises(StudyError, match=r"every worker was refused: old has torusphase 0\.0 instead of ours"):
                await tasks

    asyncio.run(main())
