"""Making a new store."""

from torusphase_worker.errors import OUT_OF_SPACE, explain_failed_write
from torusphase_worker.plan import Plan
from torusphase_worker.storage import Location, folder_at
from torusphase_worker.store import layout
from torusphase_worker.store.keys import LOCK
from torusphase_worker.store.manifest import Manifest, inspect_destination, refusal


def create_store(store: Location, plan: Plan, *, any_timeout: bool = False) -> Manifest:
    """Make a store with every case pending, unless this study's store is there already."""
    folder = folder_at(store)
    if manifest := inspect_destination(folder, plan.spec, any_timeout=any_timeout):
        return manifest
    with explain_failed_write(folder):
        try:
            folder.lock(LOCK)
        except OSError as error:
            if error.errno in OUT_OF_SPACE:
                raise
            raise refusal(folder, f"cannot be written ({error.strerror}); choose another folder") from None
        try:
            # Another process may have come and gone before the lock was ours.
            manifest = inspect_destination(folder, plan.spec, any_timeout=any_timeout)
            if manifest is None:
                manifest = Manifest.new(plan)
                layout.create_arrays(folder, plan)
                manifest.save_unpublished(folder)
            return manifest
        finally:
            folder.unlock()
