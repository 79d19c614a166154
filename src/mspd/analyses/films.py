"""What do the winners look like? A film for each claim and substrate, from its first group."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.c1 import C1Score, WithC1
from mspd.analyses.c5 import C5
from mspd.analyses.common.analysis import C1_SECTION, C2_SECTION, C5_SECTION, Analysis, Section
from mspd.analyses.common.subject import subject_of
from mspd.analyses.common.web_page import data_address, page, room_in_report
from mspd.films import video
from mspd.films.layout import ACCENTS, BRIGHT, FAINT, Chart, Curve, Panel, arranged
from mspd.films.library import rule_panels
from mspd.films.painters import painter_for
from mspd.films.playing import frame_steps
from mspd.futures.continuation import constrained_states, free_states, starting_states
from mspd.futures.future_settings import Continuations
from mspd.rollouts.loading import load_rules
from mspd.stages.declare import as_files, call, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.store.frames import read_table
from mspd.substrates.base import State
from mspd.substrates.registry import AnyWorld

Scene = tuple[list[Panel], Chart]
_FRAMES, _FUTURES = 150, 3
_WIDTH = 780
"""The pixels that a row of panels shares."""
_SECONDS = 5
"""A film with few steps to show is played slowly enough to last about this long."""
_WINDOWS = {"all": "all", "A": "the even", "B": "the odd"}


def winner_and_control(replay: xr.Dataset, maps: xr.Dataset, world: AnyWorld, c1: C1Score) -> Scene:
    """The first group's winner beside its first random control, from the same initial state. Below
    are ΔH, with a cursor at the step shown, and the scores that C1 tests. MSPD is high where a
    curve changes on many time scales, not where it is merely high. Neither run was picked, so the
    winner may lose here."""
    found = load_rules(replay.encoding["source"], allow_import=True)  # the config names its world
    found = found.model_copy(update={"world": world})
    lag, centres = c1.reported_lag(maps.attrs["search_lag"]), maps["centre"].to_numpy()
    tested = maps.isel(context=0).sel(lag=lag, split=c1.split)
    rules = [found.rule(member) for member in range(len(found.titles))]
    steps = frame_steps([world], int(centres[0]), int(centres[-1]), _FRAMES)
    panels, curves = rule_panels(rules, steps, seed=found.seed, size=_WIDTH // 2), []
    for member, panel in enumerate(panels):
        run = tested.isel(member=member)
        label = f"{panel.title}: MSPD {float(run['mspd']):.3g}"
        label += f" in {_WINDOWS[c1.split]} windows, as C1 tests it"
        if run["failed"]:
            label += "; it blew up or died out"
        curves.append(Curve(label, centres, run["delta_h"].to_numpy().clip(0), panel.colour))
    quantity = f"Heterogeneity ΔH at lag {lag} ({world.delta_h_unit})"
    return panels, Chart(curves, quantity, [(steps, BRIGHT)])


def _offsets(world: AnyWorld, horizon: int) -> Sequence[int]:
    """The steps after the branch point that are shown, from 0 to `horizon`."""
    return range(horizon + 1) if horizon < 4 else [0, *frame_steps([world], 0, horizon, _FRAMES)]


def high_and_low(
    branch: xr.Dataset, maps: xr.Dataset, world: AnyWorld, family: Continuations
) -> Scene:
    """Futures of the first group's branch states of highest (top) and lowest (bottom) ΔH. Each row
    starts from one state; the claim is that the top row parts more. The lines, in the colours of
    the titles, mark those two states on the trace of the run that they were taken from."""
    simulator, size = world.build(), _WIDTH // 3
    schedule = read_table(branch, "plan_").query(f"replicate < {_FUTURES}")
    ranked = schedule.sort_values("energy", kind="stable")["point"]
    offsets, panels, cursors = _offsets(world, family.horizons[-1]), [], []
    for level, point, colour in zip(("high", "low"), ranked.iloc[[-1, 0]], ACCENTS, strict=False):
        rows = schedule[schedule["point"] == point]
        parameters, states, seeds = starting_states(simulator, branch, rows, family.perturbation)
        for i in range(len(rows)):
            state = {name: values[[i]] for name, values in states.items()}
            reached = free_states(simulator, parameters[[i]], state, seeds[[i]], offsets)
            pictures = map(painter_for(world, parameters[i], size), reached)
            panels.append(Panel(pictures, f"{level} ΔH, future {i + 1}", colour))
        # The futures leave the trace where they branch, so the cursor stays there.
        cursors.append(([int(rows["step"].iloc[0])] * len(offsets), colour))
    context = schedule.loc[ranked.index[-1], "context"]
    energy = maps["delta_h"][0, context].clip(min=0).mean("lag").to_numpy()
    label = "the run that they branch from, with a line where each row begins"
    curve = Curve(label, maps["centre"].to_numpy(), energy, FAINT)
    return panels, Chart([curve], f"Mean ΔH ({world.delta_h_unit})", cursors)


def free_and_constrained(
    branch: xr.Dataset, world: AnyWorld, family: Continuations, c5: C5, size: int = _WIDTH // 2
) -> Scene:
    """One future of the first group's winner, free and constrained, with the same randomness. The
    curve is the difference between the two. The constraint is walls, which stand during the shaded
    steps, or one shuffle at the start. The test reads only the steps after the shade, and sets the
    difference that remains against that between free futures."""
    simulator = world.build()
    rows = read_table(branch, "plan_").query("constrained").head(1)
    start = starting_states(simulator, branch, rows, family.perturbation)
    offsets = _offsets(world, c5.confirmatory)
    release = c5.confirmatory_release(family.horizons)

    def arms() -> tuple[Iterator[State], Iterator[State]]:
        constrained = constrained_states(simulator, *start, [(release, offsets)], blocks=c5.blocks)
        return free_states(simulator, *start, offsets), constrained

    # The chart is drawn before the first frame, so the arms are run twice.
    difference = [
        np.abs(simulator.render(free) / 255 - simulator.render(constrained) / 255).mean()
        for free, constrained in zip(*arms(), strict=True)
    ]
    walled = simulator.has_walls()
    titles = ["free", f"{'walled' if walled else 'shuffled'}, {c5.blocks} × {c5.blocks}"]
    panels = [
        Panel(map(painter_for(world, start[0][0], size), states), title)
        for states, title in zip(arms(), titles, strict=True)
    ]
    curve = Curve("one future, with the same randomness", np.array(offsets), np.array(difference))
    meanwhile = "the walls stand" if walled else "the shuffle at step 0 settles"
    shaded = (release, f"{meanwhile}, until step {release}")
    return panels, Chart([curve], "Mean difference of pixels", [(offsets, BRIGHT)], shaded)


SCENES: dict[str, Any] = {"1": winner_and_control, "2": high_and_low, "5": free_and_constrained}
_CAPTIONS = {number: " ".join(scene.__doc__.split()) for number, scene in SCENES.items()}
_CAPTION = f"{{{{ {_CAPTIONS}[snakemake.wildcards.number] }}}}"  # a template that the report fills
_TITLES = {"1": C1_SECTION.title, "2": C2_SECTION.title, "5": C5_SECTION.title}
_SECTION = Section(lambda wildcards: str(_TITLES[wildcards.number]), "C{number}")


def write_film(number: str, world: AnyWorld, note: str, paths: list[Path], **given: Any) -> None:
    """Write the scene of claim C`number` as a GIF, an MP4 and a page."""
    panels, chart = call(SCENES[number], given | {"world": world})
    fps = min(30, max(4, len(chart.cursors[0][0]) // _SECONDS))
    columns, size = len(panels) // len(chart.cursors), _WIDTH // (3 if number == "2" else 2)
    frames = arranged(panels, size=size, fps=fps, columns=columns, chart=chart, note=note)
    video.write(frames, paths[:2], fps)
    paths[2].write_text(film_page(world.title, _CAPTIONS[number], paths[1].read_bytes()), "utf-8")


def film_page(title: str, caption: str, mp4: bytes) -> str:
    """A page that plays a film, and is small enough for the report to show it."""
    room = room_in_report(page(title, caption, film=data_address("video/mp4", b"")))
    return page(title, caption, film=data_address("video/mp4", video.shrunk(mp4, room)))


@job(
    as_files(
        write_film,
        "films/c{number,[125]}-{substrate}.gif",
        "films/c{number,[125]}-{substrate}.mp4",
        shown=_SECTION.page("c{number}_film-{substrate}", "film", _CAPTION),
    ),
    on="device",
    resources="replay",
)
def film(study: Study[WithC1], number: str, substrate: str) -> Arguments:
    experiment, claim, source = study.experiment(substrate), f"c{number}", substrate
    note = f"{experiment.world.title}. Group 0. Preset {subject_of(study, substrate).preset}."
    given: Arguments = {"number": number, "world": experiment.world, "note": note}
    if claim == "c1":
        given["c1"] = C1Score.part_of(study.with_controls(substrate).c1)
        given["replay"] = store(f"{substrate}/group0/replay")
    else:
        _, futures, constraint, variant = experiment.branching(claim)
        given["branch"], source = store(f"{substrate}/group0/{claim}_branch"), substrate + variant
        given["family"] = Continuations.part_of(futures)
        if constraint:
            return given | {"c5": C5.part_of(constraint)}
    return given | {"maps": store(f"{source}/group0/delta_h")}


ANALYSIS = Analysis(
    lambda study: {"films": [f"films/c{k}-{n}.gif" for k in SCENES for n in study.tested(f"c{k}")]}
)
