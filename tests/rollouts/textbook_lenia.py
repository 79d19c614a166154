"""A plugin as a newcomer writes one: the convolution kernel is built inside `step`."""

import jax
import jax.numpy as jnp

import mspd


def bell(x, mean, deviation):
    return jnp.exp(-(((x - mean) / deviation) ** 2) / 2)


class Field(mspd.World):
    implementation = f"{__name__}:Lenia"
    title = "Textbook Lenia"
    size: int = 48
    parameters = property(lambda self: 3)
    carriers = property(lambda self: self.size**2)


class Lenia(mspd.Substrate):
    state_dims = {"cells": ("row", "column")}  # noqa: RUF012

    def init(self, rule, key):
        return {"cells": 0.4 * jax.random.uniform(key, (self.world.size,) * 2)}

    def step(self, rule, state, key):
        x = jnp.arange(self.world.size) - self.world.size // 2
        kernel = bell(jnp.hypot(x[:, None], x) / 10, 0.5 + 0.1 * rule[2], 0.15)
        spectrum = jnp.fft.fft2(jnp.fft.ifftshift(kernel / kernel.sum()))
        potential = jnp.fft.ifft2(jnp.fft.fft2(state["cells"]) * spectrum).real
        growth = bell(potential, 0.15 * jnp.exp(0.3 * rule[0]), 0.017 * jnp.exp(0.3 * rule[1]))
        return {"cells": jnp.clip(state["cells"] + 0.1 * (2 * growth - 1), 0, 1)}

    def observe(self, state):
        return state["cells"].reshape(-1, 1)

    def draw(self, state):
        return jnp.repeat(state["cells"][..., None], 3, axis=-1)
