"""Exporting to a path, in the format that its suffix names."""

import os
import uuid
from pathlib import Path

from torusphase_worker.errors import BadInputError, Problem, StudyError
from torusphase_worker.store.query import Selection

_NETCDF_SUFFIXES = (".nc", ".nc4", ".netcdf")


def export(selection: Selection, target: Path) -> None:
    """The file appears whole, and until then an earlier one of that name stays as it is."""
    suffix = target.suffix.lower()
    if suffix not in (".csv", *_NETCDF_SUFFIXES) or target.is_dir():
        raise BadInputError(Problem("--out", f"must be a file that ends in .csv or .nc, not {target}"))
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("w+b")
    except OSError as error:
        raise BadInputError(
            Problem("--out", f"cannot write {target} ({error.strerror}); choose another place")
        ) from None
    try:
        with file:
            if suffix == ".csv":
                from torusphase_worker.export.csv_text import csv_parts

                file.writelines(csv_parts(selection))
            else:
                from torusphase_worker.export.netcdf import write_netcdf

                write_netcdf(selection, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise StudyError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)
