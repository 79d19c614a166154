# %% [markdown]
# # Score a cellular automaton
#
# On a lattice nothing moves. The carriers are the sites, and a site's law is how often it sees each
# 3 × 3 block together with each next state of its own. `mspd.score_lattice` takes any history of
# boards on a torus, with up to 16 states. State 0 is the background.

# %%
"""Score Conway's Life and a forest-fire model from their histories of boards."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import convolve

import mspd

SIZE, STEPS = 48, 768
random = np.random.default_rng(0)


def neighbours(marked):
    """How many of each site's eight neighbours are marked."""
    return convolve(marked.astype(int), [[1, 1, 1], [1, 0, 1], [1, 1, 1]], mode="wrap")


def life(board):
    """0 is dead and 1 alive."""
    count = neighbours(board)
    return (count == 3) | ((board == 1) & (count == 2))


def forest_fire(board):
    """0 is bare, 1 a tree and 2 a fire. Trees grow slowly, and lightning is rare."""
    chance = random.random(board.shape)
    burns = (board == 1) & ((neighbours(board == 2) > 0) | (chance < 2e-5))
    return np.select([burns, board == 2, chance < 0.005], [2, 0, 1], board)


def history(rule):
    """(time, row, column) boards from a random start, without the first 32."""
    boards = [(random.random((SIZE, SIZE)) < 0.3).astype(int)]
    for _ in range(32 + STEPS):
        boards.append(rule(boards[-1]))
    return np.array(boards[32:], np.uint8)


# %% [markdown]
# ## Score them
#
# For a saved history, `mspd score FILE --lattice` does the same.

# %%
histories = {"Life": history(life), "Forest fire": history(forest_fire)}
results = {
    name: mspd.score_lattice(boards, window=32, stride=16, surrogates=39)
    for name, boards in histories.items()
}
for name, result in results.items():
    print(f"{name}: MSPD {result.mspd.item():.2g}. {result.verdict}")

# %% [markdown]
# ## Look at them
#
# Beside each trace of ΔH are the boards in its lowest and its highest window. ΔH is not activity: a
# passing fire treats all sites alike, while in a young forest each has its own lasting neighbours.

# %%
figure, axes = plt.subplots(2, 3, figsize=(9, 4.6), width_ratios=[2.5, 1, 1], layout="constrained")
for (name, result), (trace, *panels) in zip(results.items(), axes, strict=True):
    result = result.sel(lag=1)
    trace.fill_between(result.frame, *result.chance_band, color="0.85", label="chance")
    trace.plot(result.frame, result.delta_h, color="black", label="ΔH")
    title = f"{name}: MSPD {result.mspd:.2g}, by chance {result.chance_mspd:.2g}"
    trace.set(title=title, xlabel="step", ylabel="ΔH (√nat)")
    extremes = {
        "lowest": result.delta_h.argmin("window"),
        "highest": result.delta_h.argmax("window"),
    }
    for panel, (label, window) in zip(panels, extremes.items(), strict=True):
        step = int(result.frame[window])
        colours = np.array([(255, 255, 255), (30, 110, 70), (240, 90, 20)])
        panel.imshow(colours[histories[name][step]])
        panel.set(title=f"{label}: step {step}", xticks=[], yticks=[])
axes[0, 0].legend(loc="lower right", ncols=2)
figure.savefig("lattice.png", dpi=120)
