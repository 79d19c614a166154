"""Pictures of descent: the Muller plot, and the frames of a film that is coloured by lineage."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from PIL import Image, ImageChops, ImageOps

from mspd import seeds
from mspd.errors import MspdError
from mspd.films.painters import NIGHT, glowing, ramp, rgb, spots
from mspd.rollouts.descent import EVERY, censuses
from mspd.rollouts.initial import Initial
from mspd.rollouts.library import beginning
from mspd.rollouts.rule import Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WHEEL = ("#ff5a4a", "#ffc93c", "#6fdc4f", "#19d6c8", "#4a7dff", "#d95cf0", "#ff5a4a")
_HUE_STEP, _GOLDEN = 0.05, (5**0.5 - 1) / 2
"""The typical turn of the hue at a mutation, and the turn from one founder to the next."""
_THINNEST_BAND = 0.005


def _colours(hues: np.ndarray, shades: np.ndarray) -> np.ndarray:
    """(..., 3) levels from 0 to 255. Hues are in turns, and shades from 0 to 1."""
    return ramp(hues % 1, _WHEEL) * (0.6 + 0.4 * shades[..., None])


def muller_plot(history: xr.Dataset, axes: "Axes | None" = None) -> "Axes":
    """Draw each lineage's share over time, as a band inside that of its parent.

    Kin have similar hues. A lineage whose clade never holds 0.5% is drawn as part of its parent.

    Args:
        history: A result of `lineages`.
        axes: Where to draw; by default, in a new figure of pyplot's.

    Returns:
        The axes.
    """
    from matplotlib.collections import PolyCollection

    if not isinstance(history, xr.Dataset) or not {"share", "parent"} <= history.keys():
        raise MspdError(f"a Muller plot needs a result of mspd.lineages, not {history!r:.60}")
    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(figsize=(9, 4), layout="constrained")[1]
    steps, parents = history["step"].values, history["parent"].values
    own = history["share"].transpose("lineage", "step").values
    clades = own.copy()
    for child in np.flatnonzero(parents >= 0)[::-1]:
        clades[parents[child]] += clades[child]

    # For each band that is drawn: its hue, and the height at which its next child begins.
    hues, free = {-1: -_GOLDEN}, {-1: np.zeros(len(steps))}
    draws, bands, colours = seeds.generator(0, "lineage colours"), [], []
    for lineage in np.flatnonzero(clades.max(axis=1) >= _THINNEST_BAND).tolist():
        parent, clade = parents[lineage], clades[lineage]
        bottom = free[parent]
        free[parent], free[lineage] = bottom + clade, bottom + own[lineage] / 2
        turn = _GOLDEN * (lineage + 1) if parent < 0 else _HUE_STEP * draws.normal()
        hues[lineage] = hues[parent] + turn
        colours.append(_colours(np.array([hues[lineage]]), draws.random(1))[0] / 255)
        first, last = np.flatnonzero(clade)[[0, -1]]
        span = slice(max(first - 1, 0), last + 2)
        lower, upper = (np.column_stack([steps, edge])[span] for edge in (bottom, bottom + clade))
        bands.append(np.vstack([lower, upper[::-1]]))
    axes.add_collection(PolyCollection(bands, facecolors=colours, linewidths=0))
    axes.set(xlim=steps[[0, -1]], ylim=(0, 1), xlabel="Step", ylabel="Share of the mass")
    return axes


def play_lineages(
    rule: Rule, steps: Sequence[int], *, seed: int, size: int, initial: Initial
) -> Iterator[Image.Image]:
    """Yield a picture at each of the ascending `steps`: cells as bright as their mass, or dots."""
    simulator, first, context = beginning(rule, seed, initial)
    shown = {initial.step + step for step in steps}
    at = sorted({*range(initial.step, max(shown), EVERY), *shown})
    draws, hues, shades = seeds.generator(0, "lineage colours"), None, np.empty(0)
    for ((census, lineage, mass),), state in censuses(
        simulator, rule.parameters[None], first, context, at, EVERY
    ):
        count, new = len(census.share), census.mutations.any(axis=1)
        if hues is None:
            hues, shades = _GOLDEN * (np.cumsum(census.share > 0) - 1), np.ones(count)
        hues = hues[census.source] + new * _HUE_STEP * draws.normal(size=count)
        shades = np.where(new, draws.random(count), shades[census.source])
        if census.step not in shown:
            continue
        colours = _colours(hues, shades)[lineage]
        if mass.ndim == 2:
            light = 1 - np.exp(-2 * mass[..., None].clip(0))
            cells = Image.fromarray((light * colours + (1 - light) * rgb([NIGHT])).astype(np.uint8))
            yield glowing(ImageOps.contain(cells, (size, size), Image.Resampling.BICUBIC), 0.25)
        else:
            seen = simulator.observe({name: values[0] for name, values in state.items()})
            places = np.nan_to_num(rule.world.place(np.asarray(seen))).clip(0, 1)
            dots = spots((size, size), places[mass > 0], max(1 / size, 1 / 120), colours[mass > 0])
            yield ImageChops.lighter(Image.new("RGB", dots.size, NIGHT), dots)
