"""Exporting to a path: a study's results in the format that its suffix names, one transfer, or one torus."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from torusphase.ephemeris.frames import Frame
from torusphase.ephemeris.tables import Ephemeris
from torusphase.tori.archive import write_archive
from torusphase.whole_file import whole_file
from torusphase_worker.errors import OUT_OF_SPACE, BadInputError, Problem, StudyError
from torusphase_worker.records import ShippedTorus
from torusphase_worker.store.query import Selection

CSV = (".csv",)
NETCDF = (".nc", ".nc4", ".netcdf")
_NOT_THE_PLACE = (*OUT_OF_SPACE, errno.EFBIG, errno.EIO, None)


def export(selection: Selection, target: Path) -> None:
    """The file appears whole, and until then an earlier one of that name stays as it is."""
    check_target(target, CSV, NETCDF)
    with explain_failed_export(target), whole_file(target) as file:
        if target.suffix.lower() in CSV:
            from torusphase_worker.export.csv_text import csv_parts

            file.writelines(csv_parts(selection))
        else:
            from torusphase_worker.export.netcdf import write_netcdf

            write_netcdf(selection, file)


def export_transfer(ephemeris: Ephemeris, frame: Frame, target: Path) -> tuple[Path, Path]:
    with explain_failed_export(target):
        return ephemeris.write(target, frame)


def export_torus(torus: ShippedTorus, target: Path) -> None:
    with explain_failed_export(target):
        write_archive(target, torus.system, torus.packed.unpack())


def check_target(target: Path, *formats: tuple[str, ...]) -> None:
    if not any(target.suffix.lower() in suffixes for suffixes in formats) or target.is_dir():
        endings = " or ".join(suffixes[0] for suffixes in formats)
        raise BadInputError(Problem("--out", f"must be a file that ends in {endings}, not {target}"))


@contextmanager
def explain_failed_export(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _NOT_THE_PLACE:
            raise StudyError(f"cannot write {target}: {error.strerror or error}") from None
        reason = f"cannot write {error.filename or target} ({error.strerror}); choose another place"
        raise BadInputError(Problem("--out", reason)) from None
