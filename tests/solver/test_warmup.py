import subprocess
import sys


def test_nothing_needs_a_kernel_that_the_warm_up_left_out():
    script = """
import importlib, pkgutil, torusphase as tp
from torusphase.numerics import compilation
tp.compile_kernels()
loaded = len(compilation._IMPORTED)
for name in ("numerics", "models", "orbits", "tori", "methods"):
    package = importlib.import_module(f"torusphase.{name}")
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
assert len(compilation._IMPORTED) == loaded > 0
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
