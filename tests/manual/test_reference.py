"""The reference says what the code does."""

import importlib
import importlib.metadata
import re
from pathlib import Path

import pytest

import torusphase as tp
from torusphase_worker.statuses import RECOVERY_STATUSES

ROOT = Path(__file__).resolve().parents[2]
PLACE = "Before.\n\n<!-- Keys, from `python -m docs.generator` -->\n{}<!-- end -->\n\nAfter.\n"


@pytest.fixture
def pages(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return importlib.import_module("docs.generator.pages")


def test_no_generated_part_is_stale(pages):
    stale = [page.name for page in pages.stale_pages(pages.MANUAL, pages.all_parts())]
    assert not stale, f"the code has changed under {', '.join(stale)}; run `{pages.COMMAND}` in the checkout"


def test_a_release_leaves_the_reference_as_it_is(pages):
    release = importlib.metadata.version("torusphase")
    assert [name for name, part in pages.all_parts().items() if release in part] == []


def test_only_a_stale_part_is_rewritten(pages, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(PLACE.format("\nold\n\n"))
    assert pages.stale_pages(tmp_path, {"Keys": "old"}) == {}
    assert pages.stale_pages(tmp_path, {"Keys": r"new \1"}) == {page: PLACE.format("\nnew \\1\n\n")}
    with pytest.raises(LookupError, match="'Limits' must have one place"):
        pages.stale_pages(tmp_path, {"Keys": "old", "Limits": "none"})
    with pytest.raises(LookupError, match="nothing generates"):
        pages.stale_pages(tmp_path, {})


@pytest.mark.parametrize(
    ("page", "section", "names"),
    [
        ("methods.md", "The problems", tp.METHODS),
        ("methods.md", "Limits", tp.METHODS),
        ("results.md", "Statuses", tuple(tp.Status)),
        ("results.md", "Recoveries", set(RECOVERY_STATUSES) - set(tp.Status)),
    ],
)
def test_a_written_table_has_a_row_for_each_name(page, section, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").partition(f"\n## {section}\n")[2].partition("\n## ")[0]
    assert set(names) <= set(re.findall(r"^\| `([\w-]+)` \|", text, re.MULTILINE))
