"""Stores from earlier releases still open and resume. Add an archive for each new format, and never remake one.

Each holds a study of three chains that was killed with one chain folded, one in the journal and one pending. The
chains differ only in a thrust limit that is never reached, so all three have the same answer.
"""

import shutil
from pathlib import Path

import pytest
import xarray as xr

from torusphase_worker import load_torus
from torusphase_worker.store.reader import Results


@pytest.mark.parametrize("archive", ["format-1.zip"])
def test_an_earlier_store_is_read_and_resumed(torusphase, tmp_path, archive):
    store, spec = tmp_path / "study.zarr", tmp_path / "spec.json"
    shutil.unpack_archive(Path(__file__).parent / "stores" / archive, store)
    before = Results(store).rows(range(6))
    assert [row["status"] for row in before] == ["converged"] * 4 + ["pending"] * 2
    assert load_torus(store).frequencies.tolist() == before[0]["frequencies"]

    spec.write_text(Results(store).manifest.attributes["spec"])
    torusphase("run", spec, "--out", store)
    assert Results(store).rows(range(4)) == before[:4]
    cost = xr.open_zarr(store).cost.load()
    assert cost.sel(max_accel=0.7).values == pytest.approx(cost.sel(max_accel=0.5).values, rel=1e-6)
