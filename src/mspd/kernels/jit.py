"""How Numba compiles functions for the CPU, and caches them. They check no index and no divisor.

Python calls a `cached` function, which calls parts marked `routine` or `inline`. A part stays a
plain function, so JAX may share it, and is compiled and cached with its caller.
"""

import hashlib
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import codegen, config
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

_NO_CACHE = (
    "mspd compiles its CPU code anew in every process, since neither its installation nor the home "
    "folder is writable; set NUMBA_CACHE_DIR to a folder that is"
)

routine = register_jitable(error_model="numpy")
"""Marks a function that compiled code calls."""
inline = register_jitable(error_model="numpy", forceinline=True)
"""Marks a routine that is copied into its callers."""


def digest(files: Iterable[Path]) -> str:
    """A short hash of what some files hold."""
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, sorted(files)))).hexdigest()[:16]


def has_avx512() -> bool:
    """Whether Numba compiles for AVX-512. It caches code apart for each kind of CPU."""
    chosen = getattr(config, "CPU_FEATURES")  # noqa: B009 (Numba sets it at run time)
    return "+avx512f" in (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")


class _QuickCache(FunctionCache):
    """Loads a compiled function without first setting up the compiler, as Numba's own cache does.

    That imports SciPy and much of Numba, and takes half a second of every process. Compiled code
    needs only the memory allocator, and the compiler sets itself up if none is found.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def cached(*, allocates: bool, uses: str | None = None) -> Callable[[Callable[..., Any]], Any]:
    """Marks a function that Python calls, and that Numba compiles.

    Args:
        allocates: Whether it or a part creates arrays. If none does, no references are counted.
        uses: A pattern of the other files that hold its parts and constants, from its own folder.
            Numba watches only the function's file, and would go on running old code after an edit
            to those. Their digest, with this package's, therefore joins the cache entry's name.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        used = Path(function.__code__.co_filename).parent.glob(uses) if uses else ()
        function.__qualname__ += "_" + digest([*Path(__file__).parent.glob("*.py"), *used])
        options: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": allocates}
        compiled = njit(**options)(function)
        try:
            compiled._cache = _QuickCache(function)
        except RuntimeError:  # Numba finds no folder that it can write to
            warnings.warn(_NO_CACHE, stacklevel=1)
        return compiled

    return decorate
