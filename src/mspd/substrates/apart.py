"""Stages that XLA compiles apart.

Left alone, XLA recomputes a stencil's input at every offset. It also fuses operations according to
what else the program holds, which changes their rounding. The dynamics are chaotic, so a search and
its replay would then diverge.
"""

from collections.abc import Callable
from typing import TypeVar

from mspd import backend
from mspd.substrates.lazy import jax, jnp

T = TypeVar("T")


def apart(stage: Callable[[], T]) -> T:
    """The result of `stage`, written to memory before anything reads it."""
    if backend.platform() != "cpu":
        return jax.lax.optimization_barrier(stage())
    # The CPU compiler drops barriers before it fuses, but it never fuses across a branch.
    traced = jax.jit(stage)

    def never() -> T:
        return jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), traced.eval_shape())

    return jax.lax.cond(jax.lax.optimization_barrier(jnp.array(True)), traced, never)


def apart_on_cpu(stage: Callable[[], T]) -> T:
    """A stage that a CPU is faster to store, and a GPU to compute again wherever it is read."""
    return apart(stage) if backend.platform() == "cpu" else stage()
