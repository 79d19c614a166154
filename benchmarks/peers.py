"""CAX's Flow-Lenia, Particle Life and Life, set up at the sizes of ours.

Each function returns a call that takes `steps` steps in CAX's own compiled loop and waits for them.
"""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from cax.cs import flow_lenia as cax_flow_lenia
from cax.cs import lenia
from cax.cs import life as cax_life
from cax.cs import particle_life as cax_particle_life
from flax import nnx, struct

from mspd.substrates.flow_lenia import rule
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from mspd.substrates.particle_life.world import ParticleLifeWorld

_BEFORE_0_4 = version("cax").startswith("0.3")
"""Python 3.11 gets CAX 0.3, and later ones get 0.4, which has other names for some things."""


@struct.dataclass
class _Particles:
    """The fields of CAX's `ParticleLifeState`, which cannot be instantiated on Python 3.11."""

    class_: jax.Array
    position: jax.Array
    velocity: jax.Array


def _runner(system: Any, state: Any, steps: int) -> Callable[[], Any]:
    return lambda: jax.block_until_ready(system(state, num_steps=steps))


def flow_lenia(
    world: FlowLeniaWorld, mass: np.ndarray, *, reach: int, steps: int
) -> Callable[[], Any]:
    """Three channels and nine kernels like our base rule's, from the (channel, row, column) `mass`.

    A `mass` with one more axis in front is a batch of worlds.

    CAX leaves out the nine internal fields, their mutations, the tracers and the walls. It tries
    every move of up to `reach` cells: 5 is its default and the paper's setting, and 1 its fastest.
    """
    base, kernels = rule.decode(np.zeros(world.parameters)), np.arange(rule.CONVOLUTIONS)
    targets = [next(c for c, own in enumerate(rule.TARGETS) if k in own) for k in kernels]
    rings = {name: jnp.asarray(getattr(base, name)) for name in "rbaw"}
    growth = lenia.GrowthParams if _BEFORE_0_4 else lenia.LeniaGrowthParams
    parameters = lenia.LeniaRuleParams(
        channel_source=jnp.asarray(kernels // 3),
        channel_target=jnp.asarray(targets),
        weight=jnp.ones(rule.CONVOLUTIONS),
        kernel_params=lenia.FreeKernelParams(**rings),
        growth_params=growth(mean=jnp.asarray(base.m), std=jnp.asarray(base.s)),
    )
    system = cax_flow_lenia.FlowLenia(
        spatial_dims=(world.size, world.size),
        channel_size=rule.CHANNELS,
        R=round(np.asarray(base.R).item()) + 15,
        T=round(1 / world.dt),
        kernel_fn=lenia.free_kernel_fn,
        rule_params=parameters,
        theta_A=2.0,
        dd=reach,
        sigma=world.sigma,
    )
    state = jnp.asarray(np.moveaxis(mass, -3, -1))
    if mass.ndim == 3:
        return _runner(system, state, steps)
    each = nnx.jit(nnx.vmap(lambda system, own: system(own, num_steps=steps), in_axes=(None, 0)))
    return lambda: jax.block_until_ready(each(system, state))


def particle_life(
    world: ParticleLifeWorld, positions: np.ndarray, *, steps: int
) -> Callable[[], Any]:
    """Classic Particle Life from the (particle, 2) `positions`.

    CAX leaves out the neural network and the changing colours: it looks a pair's attraction up in
    a table of fixed classes. It visits all pairs, where ours visits the near ones.
    """
    rng, classes = np.random.default_rng(0), world.colours
    attraction = jnp.asarray(rng.uniform(-1, 1, (classes, classes)))
    system = cax_particle_life.ParticleLife(
        num_classes=classes,
        dt=world.dt,
        force_factor=world.r_max / world.mass,
        velocity_half_life=world.half_life,
        r_max=world.r_max,
        beta=world.beta,
        **{"A" if _BEFORE_0_4 else "attraction_matrix": attraction},
    )
    kinds, places = jnp.asarray(rng.integers(classes, size=len(positions))), jnp.asarray(positions)
    particles = _Particles if _BEFORE_0_4 else cax_particle_life.ParticleLifeState
    state = particles(kinds, places, jnp.zeros(positions.shape))
    return _runner(system, state, steps)


def life(notation: str, boards: np.ndarray, *, steps: int) -> Callable[[], Any]:
    """A rule such as "B3/S23" on (board, row, column) cells; the call returns them with a channel.

    CAX leaves out the recording: it keeps the last boards only, where ours keeps every step's.
    """
    birth, survival = cax_life.Life.birth_survival_from_string(notation)
    keys = {"rngs": nnx.Rngs(0)} if _BEFORE_0_4 else {}
    system = cax_life.Life(birth=birth, survival=survival, **keys)
    return _runner(system, jnp.asarray(boards[..., None], jnp.float32), steps)
