"""The stage that films every find of a map, and writes them into one self-contained web page."""

import html
import json
import math
import shlex
from pathlib import Path
from string import Template
from typing import Any

import xarray as xr

from mspd.analyses.common.subject import Origin
from mspd.analyses.common.text import number
from mspd.analyses.discover.grid import Grid
from mspd.analyses.discover.sheets import COLUMNS, sheet
from mspd.analyses.discover.statistics import mean_with_interval
from mspd.analyses.films.clip import load_clip
from mspd.analyses.films.flashes import FRAMES_PER_SECOND, without_flashes
from mspd.plugins import is_import_path
from mspd.rollouts.speed import speed_unit
from mspd.stages.job import BaseJob, Ticker
from mspd.store import sealed
from mspd.substrates.registry import AnyWorld
from mspd.substrates.world import World

_MOST_FRAMES = 120
_BYTES_OF_FILMS = 12_000_000
"""What all the films may take in a page, which then stays under 15 MB."""
_WEB = Path(__file__).with_name("web")


class Job(BaseJob):
    """The world that is filmed, and what the page says of its origin."""

    world: AnyWorld
    origin: Origin
    assets: str
    """A digest of the page's template, script and style, so that a change of those remakes it."""


def run(job: Job, *, store: Path, output: Path) -> None:
    found = sealed.read(store, "discover_map").load()
    grid, count = Grid(**found.attrs["grid"]), found.sizes["member"]
    clip = load_clip(store, list(range(count)), allow_import=True)
    # Frames that are all the same number of steps apart play without judder.
    available = len(clip.picture_steps(clip.metric.stop))
    frames = available // math.ceil(available / _MOST_FRAMES)
    tick, finds = Ticker(count, "films"), []
    for member, (pictures, curve) in enumerate(clip.play_each(frames)):
        finds.append(
            _description(found.isel(member=member), job, store)
            | {"film": sheet(without_flashes(pictures), _BYTES_OF_FILMS // count)}
            | {"trace": curve.values.tolist(), "traceLabel": curve.label}
        )
        tick(member + 1)
    data = {
        "finds": finds,
        "cells": grid.cells,
        "speedEdges": [_short(edge) for edge in grid.edges[0]],
        "lookEdges": [_short(edge) for edge in grid.edges[1]],
        "frameSteps": clip.picture_steps(frames),
        "traceSteps": clip.metric.centres,
        "sheetColumns": COLUMNS,
        "framesPerSecond": FRAMES_PER_SECOND,
    }
    texts = {
        "title": job.world.title,
        "summary": _summary(found),
        "speed_label": _axis_label(found.attrs["settings"]["across"], job.world),
        "look_label": _axis_label(found.attrs["settings"]["look"], job.world),
        "trace_label": f"ΔH at lag {clip.lag} ({job.world.delta_h_unit})",
        "contexts": str(found.sizes["context"]),
        "note": job.origin.note,
    }
    page = Template((_WEB / "page.html").read_text("utf-8")).substitute(
        {name: html.escape(text) for name, text in texts.items()},
        style=(_WEB / "page.css").read_text("utf-8"),
        script=(_WEB / "page.js").read_text("utf-8"),
        # Inside a script element, no text may hold a tag.
        data=json.dumps(data, allow_nan=False).replace("<", r"\u003c"),
    )
    output.write_text(page, "utf-8")


def _axis_label(trait: str, world: World) -> str:
    meanings = {
        "speed": speed_unit(world),
        "cover": "lit share of the picture",
        "smoothness": "correlation of neighbouring pixels",
        "embedding_1": "the way in which random rules look most different",
        "embedding_2": "the second way in which random rules look different",
    }
    return f"{trait} ({meanings[trait]})" if trait in meanings else trait


def _short(value: float) -> str:
    """Two significant digits, to fit a cell of the map."""
    return f"{round(value, 12) + 0:.2g}".replace("e-0", "e-")


def _description(find: xr.Dataset, job: Job, store: Path) -> dict[str, Any]:
    """What the page says of one find. Every number is from the unseen contexts."""
    member, scores = int(find["member"]), find["score"].to_numpy()
    mean, low, high = mean_with_interval(scores)
    command = ["mspd", "render", store.as_posix(), "--members", str(member)]
    command += ["--allow-import"] * is_import_path(job.world.kind)
    return {
        "name": f"Find {member} {find['notation'].item()}".strip(),
        "column": int(find["speed_cell"]),
        "row": int(find["look_cell"]),
        "mspd": mean,
        "label": _short(mean),
        "score": f"{number(mean)} (95% interval {number(low)} to {number(high)})",
        "speed": number(float(find["speed"].mean())),
        "look": number(float(find["look"].mean())),
        "replay": shlex.join([*command, "--output", f"find{member}.gif"]),
        "export": shlex.join([*command, "--export", f"find{member}.npy"]),
    }


def _summary(found: xr.Dataset) -> str:
    return (
        f"The {found.sizes['member']} finds of {found.attrs['searches']} quality-diversity "
        f"searches with {found.attrs['rollouts']} rollouts each. A cell holds the rule of highest "
        "MSPD that was found at that speed and look."
    )
