"""`mspd.film`: film one rule, or several side by side."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

from PIL.Image import Image
from tqdm.auto import tqdm

from mspd.errors import MspdError
from mspd.films import video
from mspd.films.ancestry import play_lineages
from mspd.films.layout import ACCENTS, BRIGHT, Chart, Curve, Panel, arranged
from mspd.films.playing import NOTE, frame_steps, play, trace_of
from mspd.rollouts.descent import why_no_lineages
from mspd.rollouts.initial import Initial
from mspd.rollouts.library import check_rule, check_whole, checked_seeds
from mspd.rollouts.rule import Rule

_SECONDS = 10
_LAST_STEP = 2**31 - 1


def film(
    rule: Rule | Sequence[Rule],
    path: str | os.PathLike[str],
    *,
    steps: int | None = None,
    seed: int | None = None,
    start: int = 0,
    frames: int | None = None,
    fps: int = 30,
    size: int = 720,
    wider: float = 1,
    trace: bool = False,
    overlay: bool = False,
    lineages: bool = False,
    note: str = "",
    initial: Any = None,
) -> Path:
    """Film a rule's run, or those of several rules side by side.

    Frames are written as they are made, so memory does not grow with the film's length. They are
    blended where they would flash.

    Args:
        rule: One rule, or a list of them, each of which is titled with its `name`.
        path: A file that ends in `.mp4` or `.gif`. MP4 is far smaller, and has truer colours.
        steps: The step at which the film ends; by default, the end of the span that is judged.
        seed: The context, as in `simulate` and `evaluate`.
        start: The step after which the film begins.
        frames: How many frames to make, if there are as many steps; by default, about ten seconds.
        fps: Frames a second, up to 60, or 50 in a GIF.
        size: The side of each rule's picture, in pixels.
        wider: Film `rule.enlarged(wider)`.
        trace: Whether to draw ΔH underneath, with the MSPD that `evaluate` gives the filmed run.
        overlay: Whether to light up the carriers by their contribution to ΔH. Not for Life.
        lineages: Whether to colour by lineage, in a world that has them. Kin have similar hues.
        note: A line of small print at the bottom.
        initial: What the run starts from, as for `simulate`, whose default seed also holds. The
            film's steps are counted from there.

    Returns:
        The path.

    Raises:
        MspdError: If an argument does not fit. A file that exists at `path` is then left alone.
    """
    rules: list[Any] = list(rule) if isinstance(rule, list | tuple) and rule else [rule]
    for each in rules:
        check_rule(each)
        if overlay and each.world.laws == "categorical":
            raise MspdError(f"{each.world.title} has no overlay: only tracks have contributions")
        if lineages and (problem := why_no_lineages(each.world)):
            raise MspdError(problem)
    if lineages and overlay:
        raise MspdError("an overlay turns the picture grey, so choose it or lineages")
    if not isinstance(path, str | os.PathLike):
        raise MspdError(f"a film is written to a path, not to {path!r:.60}")
    path = Path(path)
    video.check_path(path)
    # Browsers slow a GIF down to 10 frames a second if its frames last less than 0.02 seconds.
    check_whole("fps", fps, 1, 50 if path.suffix.lower() == ".gif" else 60)
    check_whole("size", size, 32, 2160)
    begin = Initial.of(initial)
    checked_seeds([seed := begin.seed_for(seed)])
    stop = max(each.metric.stop for each in rules) if steps is None else steps
    check_whole("steps", stop, 2, _LAST_STEP - begin.step)
    check_whole("start", start, 0, stop - 1)
    if frames is not None:
        check_whole("frames", frames, 2, 1_000_000)
    worlds = [each.world for each in rules]
    shown = frame_steps(worlds, start, stop, frames or _SECONDS * fps, exactly=frames is not None)

    if wider != 1:
        rules = [each.enlarged(wider) for each in rules]
    player = play_lineages if lineages else partial(play, overlay=overlay)
    panels = rule_panels(rules, shown, seed=seed, size=size, player=partial(player, initial=begin))
    chart = trace_chart(rules, shown, seed, wider, begin) if trace else None
    if overlay:
        note = f"{note} {NOTE}"
    made = arranged(panels, size=size, fps=fps, chart=chart, note=note)
    with tqdm(made, total=len(shown), unit="frame", leave=False, disable=None) as counted:
        video.write(counted, [path], fps)
    return path


def rule_panels(
    rules: Sequence[Rule],
    steps: Sequence[int],
    *,
    seed: int,
    size: int,
    player: Callable[..., Iterator[Image]] = play,
) -> list[Panel]:
    """A panel for each rule. If there are several, each is titled in the colour of its curve."""
    panels = []
    for rule, colour in zip(rules, cycle(ACCENTS)):
        pictures = player(rule, steps, seed=seed, size=size)
        panels.append(Panel(pictures, _name(rule) if len(rules) > 1 else "", colour))
    return panels


def trace_chart(
    rules: Sequence[Rule], steps: Sequence[int], seed: int, wider: float, initial: Initial
) -> Chart:
    """Each rule's ΔH. `wider` says how much the rules have been enlarged, for the labels."""
    curves = []
    for rule, colour in zip(rules, cycle(ACCENTS)):
        found, metric = trace_of(rule, seed, steps[-1], initial), rule.metric
        score = "blew up or died out" if found.mspd is None else f"MSPD {found.mspd:.3g}"
        label = f"{_name(rule)}: {score} in this run, steps {metric.start} to {metric.stop}"
        if wider != 1:
            label += f", in a world {wider:g} times as wide"
        curves.append(Curve(label, found.steps, found.delta_h, colour))
    units = [f"at lag {rule.metric.lags[0]} ({rule.world.delta_h_unit})" for rule in rules]
    quantity = f"Heterogeneity ΔH {' and '.join(dict.fromkeys(units))}"
    return Chart(curves, quantity, [(steps, BRIGHT)])


def _name(rule: Rule) -> str:
    return rule.name or f"{rule.world.title} {rule.world.describe(rule.parameters)}".strip()
