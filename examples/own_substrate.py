# %% [markdown]
# # Write your own simulator
#
# A simulator, or *substrate*, is two classes: a `World` holds the settings, and a `Substrate` holds
# pure JAX functions of one world. Here swimmers on a torus slow down where they are crowded, and so
# jam into clusters. A search could tune two numbers: how much a crowd slows them, and how fast they
# turn.

# %%
"""Define a substrate of swimmers that jam, check it, and score it with and without walls."""

from functools import partial

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt

import mspd


class Pond(mspd.World):
    implementation = f"{__name__}:Swimmers"
    title = "Jamming swimmers"
    stochastic = True  # the noise goes on after the start
    swimmers: int = 96  # a setting, which a config can change
    parameters = property(lambda self: 2)
    carriers = property(lambda self: self.swimmers)
    period = property(lambda self: 1.0)


class Swimmers(mspd.Substrate):
    state_dims = {"position": ("carrier", "axis"), "heading": ("carrier",)}  # noqa: RUF012

    def decode(self, parameters):  # a search starts at zeros, so make that a sensible rule
        return jnp.array([0.3, 0.15]) * jnp.exp(parameters)

    def init(self, rule, key):
        draws = jax.random.uniform(key, (self.world.swimmers, 3))
        return {"position": draws[:, :2], "heading": 2 * jnp.pi * draws[:, 2]}

    def step(self, rule, state, key):
        (slowing, turning), x = rule, state["position"]
        crowd = (jnp.linalg.norm((x[:, None] - x + 0.5) % 1 - 0.5, axis=-1) < 0.05).sum(axis=1) - 1
        heading = state["heading"] + turning * jax.random.normal(key, crowd.shape)
        speed = 0.01 * jnp.exp(-slowing * crowd)
        move = speed[:, None] * jnp.stack([jnp.cos(heading), jnp.sin(heading)], axis=1)
        return {"position": (x + move) % 1, "heading": heading}

    def confined_step(self, rule, state, key, blocks):  # C5: a swimmer turns back at a wall
        free = self.step(rule, state, key)
        before, after = (jnp.floor(blocks * each["position"]) for each in (state, free))
        crosses = (before != after).any(axis=1)
        return {
            "position": jnp.where(crosses[:, None], state["position"], free["position"]),
            "heading": free["heading"] + jnp.pi * crosses,
        }

    def observe(self, state):
        return state["position"]

    def draw(self, state):
        rows, columns = (28 * state["position"]).astype(int).T
        return jnp.zeros((28, 28, 3)).at[rows, columns].set(1)


# %% [markdown]
# ## Check it
#
# Replays and futures are exact only if all randomness comes from `key`, and the state is all that
# a step remembers. The check raises an error that names the first breach.

# %%
world = Pond(kind=f"{__name__}:Pond")
print("Passed:", ", ".join(mspd.check_substrate(world, blocks=3)))

# %% [markdown]
# ## Run and score it
#
# To have the workflow search it and test the claims on it, put the two classes in a module, and
# [name that in a config](../docs/plugins.md). The functions also work in a loop of your own.
#
# Free swimmers have the highest ΔH, since each has a heading of its own. But only where they jam
# does ΔH change, and that is what MSPD rewards.

# %%
swimmers = Swimmers(world)


def rollout(parameters, step):
    """(time, carrier, axis) positions over 800 steps."""
    rule, keys = swimmers.decode(jnp.array(parameters)), jax.random.split(jax.random.key(0), 801)

    def advance(state, key):
        return step(rule, state, key), swimmers.observe(state)

    return jax.lax.scan(advance, swimmers.init(rule, keys[0]), keys[1:])[1]


runs = {
    "Hardly slowed": rollout([-3.0, 0.0], swimmers.step),
    "Jamming": rollout([1.0, 0.0], swimmers.step),
    "Jamming, within walls": rollout([1.0, 0.0], partial(swimmers.confined_step, blocks=3)),
}
figure, axes = plt.subplots(2, 3, figsize=(9, 5.4), sharey="row", layout="constrained")
for (name, positions), (above, below) in zip(runs.items(), axes.T, strict=True):
    result = mspd.score(positions, window=40, stride=20, lags=[1], period=1).sel(lag=1)
    above.scatter(*positions[-40:].reshape(-1, 2).T, s=2, alpha=0.4, linewidths=0)
    above.scatter(*positions[-1].T, s=8, color="black", linewidths=0)
    above.set(title=name, xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
    below.plot(result.frame, result.delta_h, color="black")
    below.set(title=f"MSPD {result.mspd:.2g}", xlabel="step")
axes[1, 0].set_ylabel("ΔH (widths per step)")
figure.savefig("own_substrate.png", dpi=120)
