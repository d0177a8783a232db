"""How soon the web page shows a study of 100,000 cases, in three shapes.

    python benchmarks/first_view.py [--repeats 5]

The time runs from opening the study's address, in a browser with an empty cache, until its chart is painted. The peer
is the same browser fetching the whole table as JSON, which a page that sliced it for itself would have to do first.
Solving is not what is measured, so the stores are filled with made-up numbers. It needs Chromium on the PATH.
"""

import argparse
import json
import math
import shutil
import statistics
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, sync_playwright
from processes import grid_spec, service

import torusphase as tp
from torusphase_service.campaign.dossier import Dossier, Submission
from torusphase_worker.plan import Plan
from torusphase_worker.records import CaseRecord
from torusphase_worker.spec import parse_spec
from torusphase_worker.storage import folder_at
from torusphase_worker.store.writer import StoreWriter

LIMIT_SECONDS = 2.0
FIGURES = ("cost", "delta_v", "delta_v_mps", "torus_error", "max_distance", "max_distance_km", "residual", "seconds")
TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
RECEIVED = "performance.getEntriesByType('resource').reduce((sum, each) => sum + each.transferSize, 0)"
WHOLE_TABLE = """async (path) => {
    let rows = 0;
    while (path) {
        const page = await (await fetch(path)).json();
        [rows, path] = [rows + page.rows.length, page.next];
    }
    return rows;
}"""


def shapes() -> dict[str, dict[str, Any]]:
    cube, line = grid_spec(100, 100), grid_spec(2, 100_000)
    cube["transfer"]["duration"] = {"start": 3, "stop": 5, "num": 10}
    line["transfer"]["shift"]["theta1"] = 0.5
    return {"100 x 100 x 10": cube, "316 x 316": grid_spec(316, 316), "100,000": line}


def made_up_case(number: int) -> CaseRecord:
    if number % 97 == 96:
        return CaseRecord(number, tp.Status.NOT_CONVERGED, "made up")
    values = {name: 2 + math.sin(number / 50 + place) + number / 1e5 for place, name in enumerate(FIGURES)}
    return CaseRecord(number, tp.Status.CONVERGED, "", values)


def fill(data: Path, study_id: str, document: dict[str, Any]) -> int:
    """Leave a finished study in a service's folder, and give its number of cases."""
    plan = Plan(parse_spec(json.dumps(document).encode()))
    dossier = Dossier(folder_at(data), study_id)
    dossier.save(Submission(created=datetime.now(UTC), idempotency_key=None, spec=plan.spec))
    writer = StoreWriter(dossier.store, plan)
    try:
        writer.open()
        writer.record([made_up_case(number) for number in range(plan.case_count)])
    finally:
        writer.close()
    return plan.case_count


def first_view(browser: Browser, url: str) -> tuple[float, float]:
    """In seconds, and in MB received."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page, began = context.new_page(), time.perf_counter()
        page.goto(url)
        page.wait_for_function("() => document.querySelector('.plot svg')")
        page.evaluate(TWO_FRAMES)
        return time.perf_counter() - began, page.evaluate(RECEIVED) / 1e6


def whole_table(browser: Browser, url: str, study_id: str, cases: int) -> tuple[float, float]:
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{url}/healthz")
        began, rows = time.perf_counter(), page.evaluate(WHOLE_TABLE, f"/studies/{study_id}/results?limit=10000")
        assert rows == cases, rows
        return time.perf_counter() - began, page.evaluate(RECEIVED) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=5)
    repeats, slowest = parser.parse_args().repeats, 0.0
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or sys.exit("Chromium is not on the PATH.")

    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        studies = {shape: (f"{place:016x}", document) for place, (shape, document) in enumerate(shapes().items())}
        counts = {shape: fill(Path(name) / "data", *study) for shape, study in studies.items()}
        with service(Path(name), workers=1) as (_, http):
            browser, url = playwright.chromium.launch(executable_path=chromium), str(http.base_url)
            for shape, (study_id, _) in studies.items():
                times, sizes = zip(
                    *(first_view(browser, f"{url}/#/studies/{study_id}") for _ in range(repeats)), strict=True
                )
                peer, peer_size = whole_table(browser, url, study_id, counts[shape])
                median, slowest = statistics.median(times), max(slowest, *times)
                print(f"{shape}: first view in {median:.2f} s (at worst {max(times):.2f} s), with {sizes[0]:.2f} MB")
                print(
                    f"  the whole table takes {peer:.1f} s, {peer / median:.1f} times as long, with {peer_size:.0f} MB"
                )
    if slowest > LIMIT_SECONDS:
        sys.exit(f"A first view took {slowest:.2f} s, and the limit is {LIMIT_SECONDS:.0f} s.")


if __name__ == "__main__":
    main()
