# %% [markdown]
# # Search a CAX system for high MSPD with evosax
#
# `mspd.jax_score` is a pure JAX function, so it fits into a loop that you already have. Here the
# simulator is CAX's Particle Life and the optimiser is evosax's CMA-ES. A whole generation, with
# its rollouts and their scores, is one compiled function.
#
# Install CAX (`pip install cax`), then run `python cax_evosax.py`, or open this file as a notebook.
# It takes about a minute on one core, and saves `cax_evosax.png` in the working folder.

# %%
"""Search CAX's Particle Life for a rule with high MSPD, and judge it on unseen seeds."""

import inspect

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from cax.cs.particle_life import ParticleLifePerceive, ParticleLifeUpdate
from evosax.algorithms import CMA_ES
from flax import struct

import mspd

SEED = 0
search_key, judge_key = jax.random.split(jax.random.key(SEED))

# %% [markdown]
# ## The system
#
# Particles of three kinds move on a unit torus. A *rule* is a 3 × 3 matrix that says how strongly
# each kind is drawn to each other kind. A rollout returns what MSPD reads: an array of positions
# with the axes (time, particle, dimension).

# %%
KINDS, PARTICLES, STEPS = 3, 60, 600
kinds = jnp.arange(PARTICLES) % KINDS
update = ParticleLifeUpdate(dt=0.02, velocity_half_life=0.04)

# CAX 0.3 calls the matrix `A`, and CAX 0.4 calls it `attraction_matrix`.
MATRIX = (
    "A"
    if "A" in inspect.signature(ParticleLifePerceive.__init__).parameters
    else "attraction_matrix"
)


@struct.dataclass
class State:
    """In place of CAX's `ParticleLifeState`, which CAX 0.3 cannot create on every Python 3.11."""

    position: jax.Array
    velocity: jax.Array
    class_ = class_id = kinds  # the names that CAX 0.3 and 0.4 read


def simulate(rule, key):
    """(time, particle, 2) positions, from a uniformly random start."""
    perceive = ParticleLifePerceive(r_max=0.25, **{MATRIX: jnp.tanh(rule)})

    def step(state, _):
        state = update(state, perceive(state))
        return state, state.position

    start = jax.random.uniform(key, (PARTICLES, 2))
    return jax.lax.scan(step, State(start, jnp.zeros_like(start)), length=STEPS)[1]


# %% [markdown]
# ## The objective
#
# In each window of 20 steps, ΔH measures how differently the particles move over a lag of 4 steps.
# MSPD is high when ΔH itself changes on many time scales. The first 100 steps are left out, because
# under any rule the particles begin by falling into clumps.


# %%
def score(rule, key):
    start_key, score_key = jax.random.split(key)
    positions = simulate(rule, start_key)[100:]
    # With the paper's η, rather than the automatic one, a world that hardly moves scores about 0.
    return mspd.jax_score(positions, score_key, window=20, stride=20, lag=4, period=1.0, eta=0.01)


score_each = jax.jit(jax.vmap(score))  # one rule and one key for each rollout

# %% [markdown]
# ## The search
#
# The candidates of a generation share a key, so that they differ only by their rules. Each
# generation has a new key, so that no rule can win by suiting one start. evosax minimises, and is
# therefore given the negative scores.

# %%
POPULATION, GENERATIONS = 12, 15
strategy = CMA_ES(POPULATION, solution=jnp.zeros((KINDS, KINDS)))
settings = strategy.default_params


@jax.jit
def generation(state, key):
    ask_key, rollout_key, tell_key = jax.random.split(key, 3)
    rules, state = strategy.ask(ask_key, state, settings)
    scores = jax.vmap(score, in_axes=(0, None))(rules, rollout_key)
    state, _ = strategy.tell(tell_key, rules, -scores, state, settings)
    return state, scores


init_key, *keys = jax.random.split(search_key, 1 + GENERATIONS)
state = strategy.init(init_key, jnp.zeros((KINDS, KINDS)), settings)
history = []
for key in keys:
    state, scores = generation(state, key)
    history.append(scores)
found = strategy.get_mean(state)

# %% [markdown]
# ## Judge it on seeds that chose nothing
#
# The best score of a search is partly luck. So the rule that was found runs again from new starts,
# and from each of them so does a random rule, drawn as the first generation's were.

# %%
TRIALS = 24
rule_key, *keys = jax.random.split(judge_key, 1 + TRIALS)
keys = jnp.stack(keys)
random_rules = jax.random.normal(rule_key, (TRIALS, KINDS, KINDS))
random_scores = np.asarray(score_each(random_rules, keys))
found_scores = np.asarray(score_each(jnp.tile(found, (TRIALS, 1, 1)), keys))

print(f"median MSPD on {TRIALS} unseen seeds, random rules: {np.median(random_scores):.2g}")
print(f"median MSPD on {TRIALS} unseen seeds, found rule:   {np.median(found_scores):.2g}")
print(f"the found rule wins on {np.sum(found_scores > random_scores)} of {TRIALS}")

# %% [markdown]
# ## Look at it

# %%
figure, axes = plt.subplots(2, 2, figsize=(8, 7.5), layout="constrained")
colours = np.array(["tab:blue", "tab:orange", "tab:green"])[np.asarray(kinds)]
shown = {"A random rule": random_rules[0], "The rule found": found}
for panel, (title, rule) in zip(axes[0], shown.items(), strict=True):
    positions = np.asarray(jax.jit(simulate)(rule, keys[0]))[100:250]
    trails = positions.reshape(-1, 2)
    panel.scatter(*trails.T, c=np.tile(colours, 150), s=1, alpha=0.2, linewidths=0)
    panel.scatter(*positions[-1].T, c=colours, s=14)
    panel.set(title=f"{title}: steps 100 to 250", xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])

progress, judged = axes[1]
judged.sharey(progress)
progress.plot(np.array(history), ".", color="0.75")
progress.plot(np.median(history, axis=1), color="black", label="median candidate")
progress.set(title="The search", xlabel="generation", ylabel="MSPD", yscale="log")
progress.locator_params(axis="x", integer=True)
progress.legend(loc="lower right")
judged.plot([random_scores, found_scores], "o-", color="tab:blue", alpha=0.4, linewidth=0.7)
judged.set_xticks([0, 1], ["random rules", "the rule found"])
judged.set(title=f"{TRIALS} unseen seeds", xlim=(-0.4, 1.4))
figure.savefig("cax_evosax.png", dpi=120)
