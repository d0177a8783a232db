"""Where kernels go when the user's cache cannot be written to."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import torusphase as tp

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows does not find its cache through HOME")

ONE_KERNEL = """
import torusphase.models.circular
from torusphase.numerics import cache, compilation
compilation._IMPORTED[-1].load(print)
print(cache.cache_folder())
"""


@pytest.fixture
def homeless(tmp_path):
    """Run a script whose home is a file, under which not even root can write, and return the lines that it prints."""
    (tmp_path / "home").touch()
    kept = {name: value for name, value in os.environ.items() if name not in ("TORUSPHASE_CACHE", "XDG_CACHE_HOME")}
    environment = kept | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}

    def run(script):
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert done.stderr.count("TORUSPHASE_CACHE") == 1
        return done.stdout.splitlines()

    return run


def test_a_kernel_is_compiled_once_with_neither_the_home_nor_the_install_written_to(homeless, tmp_path):
    (notice, folder), again = homeless(ONE_KERNEL), homeless(ONE_KERNEL)
    assert notice.startswith("Compiling")
    assert again == [folder]
    assert Path(folder).parent.parent == tmp_path.resolve()
    assert list(Path(folder).rglob("*.nbi"))
    assert not list(Path(tp.__file__).parent.rglob("*.nb[ic]"))


@pytest.mark.parametrize("kind", ["open to others", "a link"])
def test_a_stand_in_that_is_not_private_is_passed_over(homeless, tmp_path, kind):
    usual = tmp_path / f"torusphase-{os.getuid()}"
    if kind == "a link":
        (tmp_path / "elsewhere").mkdir(mode=0o700)
        usual.symlink_to(tmp_path / "elsewhere")
    else:
        usual.mkdir()
        usual.chmod(0o777)
    (folder,) = homeless("from torusphase.numerics.cache import cache_folder; print(cache_folder())")
    assert Path(folder).parent.stat().st_mode & 0o777 == 0o700
    assert not list(usual.iterdir())
