"""Rewrite every page whose generated parts are stale."""

from .pages import MANUAL, all_parts, stale_pages

for page, text in stale_pages(MANUAL, all_parts()).items():
    page.write_text(text, encoding="utf-8", newline="\n")
    print(f"Rewrote docs/{page.name}")
