"""A plugin whose true behaviour is known: walkers, half of which change speed on a schedule."""

import jax
import jax.numpy as jnp

import mspd

KIND = f"{__name__}:Plane"


class Plane(mspd.World):
    implementation = f"{__name__}:Walkers"
    title = "Walkers"
    stochastic = True
    schedule: str = "steady"
    unit: float = 1.0
    parameters = property(lambda self: 2)
    carriers = property(lambda self: 48)


SCHEDULES = {
    "steady": lambda t: 0.0,
    "decay": lambda t: 8 * jnp.exp(-t / 500),
    "flare": lambda t: 8 * jnp.exp(-(((t - 800) / 60) ** 2)),
    "cycles": lambda t: 4 + 4 * jnp.sin(t / 30),
    "cycles that stop": lambda t: (t < 1500) * (4 + 4 * jnp.sin(t / 30)),
}


class Walkers(mspd.Substrate):
    """All drift with the velocity that the two parameters give. A huge one blows the world up."""

    state_dims = {"x": ("carrier", "axis"), "time": ()}  # noqa: RUF012

    def init(self, rule, key):
        return {"x": jnp.zeros((48, 2)), "time": jnp.float32(0)}

    def step(self, rule, state, key):
        extra = SCHEDULES[self.world.schedule](state["time"]) * (jnp.arange(48) % 2)
        move = rule + (1 + extra[:, None]) * jax.random.normal(key, (48, 2))
        move = jnp.where(rule[0] > 100, jnp.nan, move)
        return {"x": state["x"] + self.world.unit * move, "time": state["time"] + 1}

    def observe(self, state):
        return state["x"]

    def draw(self, state):
        return jnp.full((4, 4, 3), jax.nn.sigmoid(state["x"].mean() / 1000))
