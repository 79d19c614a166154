"""How CPU kernels are compiled and cached. They check no index and no divisor.

Python calls a `cached` kernel, and the kernel calls parts marked `routine` or `inline`. A part
stays a plain function, so JAX may share it, and is compiled and cached with the kernel.
"""

import warnings
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import codegen, config
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from mspd.kernels.sources import digest

_NO_CACHE = (
    "mspd compiles its CPU code anew in every process, since neither its installation nor the home "
    "folder is writable; set NUMBA_CACHE_DIR to a folder that is"
)

routine = register_jitable(error_model="numpy")
"""Marks a function that kernels call."""
inline = register_jitable(error_model="numpy", forceinline=True)
"""Marks a routine that is copied into its callers."""


def has_avx512() -> bool:
    """Whether kernels are compiled for AVX-512. Numba caches them apart for each kind of CPU."""
    chosen = getattr(config, "CPU_FEATURES")  # noqa: B009 (Numba sets it at run time)
    return "+avx512f" in (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")


class _QuickCache(FunctionCache):
    """Loads a compiled kernel without first setting up the compiler, as Numba's own cache does.

    That imports SciPy and much of Numba, and takes half a second of every process. Compiled code
    needs only the memory allocator, and the compiler sets itself up if a kernel is not found.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def cached(*, allocates: bool) -> Callable[[Callable[..., Any]], Any]:
    """Marks a kernel. `allocates` says whether it or one of its parts creates arrays. If none does,
    Numba leaves out its counting of references.

    Numba watches only the file that defines a kernel, and would go on running old code after a
    change to a part or a constant elsewhere. A digest of all that the kernel's module imports
    therefore joins the name of the cache entry.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{digest(function.__module__)}"
        options: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": allocates}
        kernel = njit(**options)(function)
        try:
            kernel._cache = _QuickCache(function)
        except RuntimeError:  # Numba finds no folder that it can write to
            warnings.warn(_NO_CACHE, stacklevel=1)
        return kernel

    return decorate
