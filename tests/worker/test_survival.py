"""Who is blamed when workers die, on scripted losses."""

import asyncio

import pytest

from torusphase_worker.cluster.link import WorkerLostError
from torusphase_worker.errors import StudyError
from torusphase_worker.runner.survival import survive


def outcome(losses):
    """Each loss is the letter in hand when the worker died: a capital if it hung, and "?" if none is known."""
    losses = list(losses)

    async def run(items, careful):
        if not losses:
            return "".join(items)
        letter = losses.pop(0)
        known = careful and letter != "?"
        raise WorkerLostError("gone", items.index(letter.lower()) if known else None, hung=known and letter.isupper())

    survival = asyncio.run(survive("abcd", run))
    return survival.result, survival.blamed


@pytest.mark.parametrize(
    ("losses", "result", "blamed"),
    [
        ("", "abcd", {}),
        ("bbbb", "abcd", {}),
        ("abcd" * 3 + "?" * 20, "abcd", {}),
        ("bbbbb", "acd", {1: "crashed"}),
        ("CC", "abd", {2: "timeout"}),
        ("aaaaaDcccc", "b", {0: "crashed", 3: "timeout", 2: "crashed"}),
    ],
)
def test_only_an_item_that_keeps_killing_or_hangs_is_left_out(losses, result, blamed):
    assert outcome(losses) == (result, blamed)


def test_workers_that_die_on_no_item_stop_the_study():
    with pytest.raises(StudyError, match="no case to blame"):
        outcome("?" * 100)
