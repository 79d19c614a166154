"""Which device this process computes on, and which of two equivalent kernels it runs."""

import os
from typing import Literal

from mspd.errors import MspdError

Kernel = Literal["jax", "numba"]


def platform() -> str:
    """JAX's default platform, found without importing JAX when the environment pins the CPU."""
    if os.environ.get("JAX_PLATFORMS") == "cpu":
        return "cpu"
    import jax

    return jax.default_backend()


def kernel() -> Kernel:
    """Numba on a CPU and JAX elsewhere, unless the variable `MSPD_KERNEL` names one."""
    name = os.environ.get("MSPD_KERNEL") or ("numba" if platform() == "cpu" else "jax")
    if name == "jax":
        return "jax"
    if name == "numba":
        return "numba"
    raise MspdError(f"MSPD_KERNEL is {name!r}; it must be 'jax' or 'numba'")
