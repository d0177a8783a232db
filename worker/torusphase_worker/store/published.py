"""A published store's files, for readers that fetch them by name."""

import re

from torusphase_worker.plan import Plan
from torusphase_worker.store.keys import ROOT
from torusphase_worker.store.layout import member_paths


def is_store_key(plan: Plan, key: str) -> bool:
    """Whether this is the name of the root, or of the metadata or a chunk of a member. No other may become a path."""
    if key == ROOT:
        return True
    member = re.sub(r"/(?:zarr\.json|c(?:/[0-9]{1,9}){0,24})\Z", "", key, count=1)
    return member != key and member in member_paths(plan)
