# %% [markdown]
# # Score and compare tracks
#
# Three recordings of 30 cells, whose truth we know because we make them. In the first, all cells
# walk alike. In the second, a third of them are always fast. In the third, those cells are fast
# only during two episodes. MSPD is meant to single out the last.

# %%
"""Score three files of tracks against chance, and compare them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mspd

FRAMES, CELLS = 480, 30
random = np.random.default_rng(0)
fast_frames = {
    "alike": [],
    "two_kinds": range(FRAMES),
    "episodes": [*range(100, 180), *range(320, 360)],
}
rows = pd.MultiIndex.from_product([range(FRAMES), range(CELLS)], names=["frame", "particle"])
for name, frames in fast_frames.items():
    steps = random.normal(size=(FRAMES, CELLS, 2))
    steps[list(frames), : CELLS // 3] *= 4
    positions = random.uniform(0, 500, (CELLS, 2)) + steps.cumsum(axis=0)
    pd.DataFrame(positions.reshape(-1, 2), rows, ["x", "y"]).to_csv(f"{name}.csv")

# %% [markdown]
# ## Score them
#
# Scores are comparable only on the same window, stride and lag. Surrogates are shuffled copies of a
# recording, and show what chance alone would give.

# %%
tracks = {name: mspd.read_tracks(f"{name}.csv") for name in fast_frames}
results = {
    name: mspd.score(table, window=20, stride=10, lags=[1], surrogates=99).sel(lag=1)
    for name, table in tracks.items()
}
for name, result in results.items():
    print(f"{name}: MSPD {result.mspd:.2g}, by chance {result.chance_mspd:.2g}. {result.verdict}")

# %% [markdown]
# The command gives the same scores, and can also [test replicated conditions](../docs/scoring.md):
#
# ```sh
# mspd compare alike.csv two_kinds.csv episodes.csv --window 20 --stride 10 --lags 1
# ```
#
# ## Look at them
#
# Two fixed kinds of cell give a high ΔH, but a level one, and so a low MSPD. Noise in ΔH scores
# too, so read a score beside its chance level.

# %%
figure, axes = plt.subplots(2, 3, figsize=(9, 5.2), sharey="row", layout="constrained")
for (name, result), (above, below) in zip(results.items(), axes.T, strict=True):
    for cell, path in tracks[name].groupby("track"):
        above.plot(path.x, path.y, linewidth=0.4, color="C1" if cell < CELLS // 3 else "C0")
    above.set(title=name, xlim=(-100, 600), ylim=(-100, 600), xticks=[], yticks=[])
    below.fill_between(result.frame, *result.chance_band, color="0.85", label="chance")
    below.plot(result.frame, result.delta_h, color="black", label="ΔH")
    scores = f"MSPD {result.mspd:.2g}, by chance {result.chance_mspd:.2g}"
    below.set_title(f"{scores}\np = {result.p_organised:.2g} for organisation", fontsize=10)
    below.set_xlabel("frame")
axes[1, 0].set_ylabel("ΔH (length per frame)")
axes[1, 0].legend()
figure.savefig("compare_tracks.png", dpi=120)
