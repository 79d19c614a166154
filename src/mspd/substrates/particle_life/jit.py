"""How this package's CPU kernels are compiled. They allocate nothing and check no index."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

# Without Numba's runtime, passing an array to a function counts no references.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_SOURCES = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel."""
    return njit(forceinline=True, **_OPTIONS)(function)


def cached(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls.

    Numba watches only the file that defines it, and would go on running old code after a change
    to one of its parts. A checksum of all the sources therefore joins the name of the cache entry.
    """
    function.__qualname__ += f"_{_SOURCES:08x}"
    return njit(cache=True, **_OPTIONS)(function)
