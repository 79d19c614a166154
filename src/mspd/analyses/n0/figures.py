"""N0: scores, ΔH maps and frames of the synthetic families, and the estimator's convergence."""

from pathlib import Path

import numpy as np
import xarray as xr

from mspd.analyses.common.figure_style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    PALETTE,
    SKY,
    VERMILION,
    figure,
)
from mspd.analyses.common.subject import Origin
from mspd.analyses.n0 import FAMILY_NAMES
from mspd.analyses.n0.statistics import interval

_UNIT = "torus widths per step"


def _name(store: xr.Dataset, separator: str = " ") -> str:
    family = store.attrs["settings"]["family"]
    return f"{family}{separator}{FAMILY_NAMES[family]}"


def summary(stores: list[xr.Dataset], origin: Origin, paths: list[Path]) -> None:
    """Draw each family's MSPD and amplitude."""
    with figure(paths, (9, 3.9), origin.note) as canvas:
        canvas.suptitle("N0: means over seeds with 95% intervals; dots are single seeds")
        panels, places = canvas.subplots(1, 2, sharey=True), np.arange(len(stores))
        labels = {"mspd": "MSPD at the best lag", "amplitude": f"mean clipped ΔH ({_UNIT})"}
        for axes, (name, label) in zip(panels, labels.items(), strict=True):
            values = np.array([store[name].to_numpy() for store in stores])
            mean, low, high = np.array([interval(row) for row in values]).T
            axes.barh(places, mean, color=SKY, tick_label=[_name(store) for store in stores])
            axes.hlines(places, low, high, BLACK, lw=2)
            axes.plot(values.ravel(), places.repeat(values.shape[1]) + 0.25, ".", c=BLUE, ms=3)
            axes.set_xlabel(label)
            axes.locator_params("x", nbins=6)
        panels[0].invert_yaxis()


def heatmaps(stores: list[xr.Dataset], origin: Origin, paths: list[Path]) -> None:
    """Draw each family's ΔH over time and lag."""
    maps = [store["delta_h"].isel(seed=0).clip(min=0) for store in stores]
    top = max(float(h.max()) for h in maps)
    with figure(paths, (10, 7), origin.note) as canvas:
        canvas.suptitle("N0: ΔH maps of the first seed; dashed lines bound the planted event")
        grid = canvas.subplots(-(-len(stores) // 2), 2, sharex=True, sharey=True)
        for axes, store, h in zip(grid.flat, stores, maps, strict=False):
            rows = np.arange(h.sizes["lag"])
            mesh = axes.pcolormesh(h["centre"], rows, h, vmin=0, vmax=top, rasterized=True)
            for step in store["event"].isel(seed=0).dropna("end").to_numpy():
                axes.axvline(step, c=VERMILION, ls="--", lw=1.2)
            axes.set_yticks(rows, h["lag"].to_numpy())
            axes.set(title=_name(store), xlabel="window centre (step)", ylabel="lag (steps)")
            axes.label_outer()
        canvas.colorbar(mesh, ax=grid, label=f"clipped ΔH ({_UNIT})", shrink=0.6)


def montage(stores: list[xr.Dataset], origin: Origin, paths: list[Path]) -> None:
    """Draw each family's particles at several times."""
    shown = stores[0]["shown"].to_numpy()
    with figure(paths, (1.45 * len(shown) + 0.5, 1.4 * len(stores) + 0.9), origin.note) as canvas:
        canvas.suptitle(
            "N0: the first seed on the unit torus, with short trails; colour is the role"
        )
        for row, store in zip(canvas.subplots(len(stores), len(shown)), stores, strict=True):
            colours = np.array(PALETTE)[store["role"].isel(seed=0)]
            for axes, trails in zip(row, store["trails"].isel(seed=0).to_numpy(), strict=True):
                axes.scatter(*trails[1:].reshape(-1, 2).T, s=1, c=GREY, lw=0, rasterized=True)
                axes.scatter(*trails[0].T, s=7, c=colours, lw=0)
                axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
                axes.spines[:].set_visible(True)
            row[0].set_ylabel(_name(store, "\n"))
        for axes, step in zip(canvas.axes, shown, strict=False):
            axes.set_title(f"step {step}")


def convergence(stores: list[xr.Dataset], origin: Origin, paths: list[Path]) -> None:
    """Draw the estimates of a known ΔH and MSPD, and their error, as the data grow."""
    (result,) = stores
    sizes, estimates = result["size"].to_numpy(), result["mspd"].to_numpy()
    errors = ((result["delta_h"] - result["exact_h"]) ** 2).mean(["seed", "window"]) ** 0.5
    with figure(paths, (11, 3.7), origin.note) as canvas:
        canvas.suptitle("Proposition 1: a changing mixture of two diffusivities, whose H is known")
        trace, score, error = canvas.subplots(1, 3)
        trace.plot(result["exact_h"], c=BLACK, ls="--", label="exact")
        for index, colour in ((0, ORANGE), (-1, BLUE)):
            trace.plot(result["delta_h"][index].mean("seed"), c=colour, label=f"n = {sizes[index]}")
        trace.set(xlabel="window", ylabel="mean ΔH (length per step)")
        trace.locator_params("x", integer=True)
        score.plot(
            sizes.repeat(estimates.shape[1]), estimates.ravel(), ".", c=GREY, label="one seed"
        )
        score.plot(sizes, estimates.mean(axis=1), "o-", c=BLUE, label="mean")
        score.axhline(result["exact_mspd"].item(), c=BLACK, ls="--", label="exact")
        score.set_ylabel("MSPD")
        error.plot(sizes, errors, "o-", c=BLUE, label="measured")
        error.plot(
            sizes, errors[-1].item() * np.sqrt(sizes[-1] / sizes), c=BLACK, ls=":", label="∝ 1/√n"
        )
        error.set(ylabel="root-mean-square error of ΔH", ylim=0)
        for axes in (score, error):
            axes.set(xscale="log", xlabel="n: carriers, and samples for each")
            axes.set_xticks(sizes, sizes)
            axes.minorticks_off()
        for axes in (trace, score, error):
            axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
