"""Which device this process computes on, and the settings under which JAX repeats a run exactly.

Those settings hold only inside mspd's own calls, so the user's process is left as it was.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, Literal

from mspd.errors import MspdError

Kernel = Literal["jax", "numba"]

GPU_OPTIONS = {
    "xla_gpu_deterministic_ops": True,
    # Autotuning picks kernels by timing them, so two processes could round differently.
    "xla_gpu_autotune_level": 0,
    # Without autotuning, XLA finds no Triton kernel for some products. cuBLAS has one for all.
    "xla_gpu_enable_triton_gemm": False,
}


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


@cache
def _process_that_ran_jax() -> int:
    """The id of the process that first asked. A forked child inherits its parent's answer."""
    return os.getpid()


@contextmanager
def exact() -> Iterator[None]:
    """In this thread, override each setting of JAX that would change a run or refuse it."""
    if _process_that_ran_jax() != os.getpid():
        raise MspdError(
            "JAX hangs in a process that is forked after it has run; start the workers with "
            "multiprocessing.get_context('spawn'), or give mspd.evaluate a list of rules"
        )
    import jax

    with (
        jax.enable_x64(False),
        jax.default_matmul_precision("highest"),
        jax.default_prng_impl("threefry2x32"),
        jax.threefry_partitionable(True),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.transfer_guard("allow"),
        jax.disable_jit(False),
        jax.debug_nans(False),
        jax.debug_infs(False),
    ):
        yield


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """`jax.jit` for a program that gives the same bits in every process. It cannot be nested."""

    @cache
    def jitted() -> Any:
        import jax

        own = GPU_OPTIONS if platform() == "gpu" else None
        return jax.jit(function, compiler_options=own, **options)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with exact():
            return jitted()(*arguments, **keywords)

    return call


def key(seed: Any) -> Any:
    """`jax.random.key` of a uint32 seed, whatever JAX's default generator and seed offset are."""
    import jax

    words = jax.numpy.stack([0, seed], dtype="uint32")
    return jax.random.wrap_key_data(words, impl="threefry2x32")
