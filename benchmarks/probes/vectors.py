"""The floating-point arithmetic in the kernels' assembly, by how many doubles an instruction works on.

These are counts of instructions as written, not as run. A loop that is vectorised keeps a scalar remainder.
"""

import re
from collections import Counter
from collections.abc import Iterator

from contests.scoring import header, line

from torusphase.numerics import compilation

_X86 = re.compile(r"^\s*v?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)(?P<kind>[sp])d\s.*?(?P<wide>[yz]mm\d+)?$", re.M)
_ARM = re.compile(r"^\s*f(?:add|sub|n?mul|div|sqrt|ml[as]|n?madd|n?msub)\b(?P<packed>.*\.2d)?", re.M)
_WIDTHS = ("Four or more", "Two", "One")
_FEWEST = 100
"""Instructions, for a kernel to be listed."""


def _assembly(compiled: compilation.Compiled) -> str:
    """Numba shows no assembly for what it loads from its cache, so it is emitted again from the optimised module."""
    function = compiled.load()
    routine = isinstance(compiled, compilation.Routine)
    library = function._library if routine else next(iter(function.overloads.values())).library
    return str(library._codegen._tm.emit_assembly(library._get_module_for_linking().clone()))


def _widths(assembly: str) -> Counter[str]:
    widest, two, one = _WIDTHS
    counts = Counter(widest if m["wide"] else two if m["kind"] == "p" else one for m in _X86.finditer(assembly))
    return counts or Counter(two if match["packed"] else one for match in _ARM.finditer(assembly))


def report(_: int) -> Iterator[str]:
    yield "Arithmetic instructions in the larger kernels' assembly, by the doubles that each works on.\n"
    yield header("Kernel", *_WIDTHS)
    for compiled in compilation._IMPORTED:
        if (counts := _widths(_assembly(compiled))).total() >= _FEWEST:
            yield line(compiled._description.removeprefix("the "), *(counts[width] for width in _WIDTHS))
