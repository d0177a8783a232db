"""Runs the Python blocks that come on standard input, a page's in one namespace, and answers with what each printed."""

import contextlib
import io
import json
import sys
import traceback
import types
import warnings
from pathlib import Path

# What would be shown to a reader is a fault of the page.
for category in (UserWarning, RuntimeWarning, FutureWarning):
    warnings.simplefilter("error", category)

for number, line in enumerate(sys.stdin):
    page, source = json.loads(line)
    module = sys.modules.setdefault(f"page_{page}", types.ModuleType(f"page_{page}"))
    path = Path(f"block_{number}.py").resolve()  # numba compiles only what is in a file
    path.write_text(source, encoding="utf-8")
    printed, error = io.StringIO(), ""
    try:
        with contextlib.redirect_stdout(printed):
            exec(compile(source, path, "exec"), vars(module))
    except Exception:
        error = traceback.format_exc()
    print(json.dumps([printed.getvalue(), error]), flush=True)
