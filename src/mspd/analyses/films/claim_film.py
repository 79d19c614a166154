"""The stage that makes one claim's film on one substrate, from its first group."""

from pathlib import Path
from typing import Any, Literal

from mspd.analyses.c5 import C5
from mspd.analyses.common.web_page import data_address, page, room_in_report
from mspd.analyses.films import futures
from mspd.films import video
from mspd.films.chart import Chart
from mspd.films.layout import Panel, arranged
from mspd.films.library import rule_panels, trace_chart
from mspd.films.playing import frame_steps
from mspd.futures.future_settings import Continuations
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.loading import load_rules
from mspd.stages.job import BaseJob
from mspd.store import sealed
from mspd.substrates.registry import AnyWorld

_WIDTH = 780
"""The pixels that a row of panels shares."""
_SECONDS = 5
"""A film with few steps to show is played slowly enough to last about this long."""


class Job(BaseJob):
    """The world that is filmed, and the futures of its claim if it has any."""

    world: AnyWorld
    note: str
    metric: AnyMetric | None = None
    lag: Literal["search"] | int = "search"
    continuations: Continuations | None = None
    constraint: C5 | None = None


def run(job: Job, *, stores: list[Path], output: list[Path]) -> None:
    """`stores` are C1's replay, C2's branch states and ΔH map, or C5's branch states."""
    size = _WIDTH // 2
    if job.continuations is None:
        panels, chart = winner_and_control(job, stores[0], size)
    else:
        simulator, branch = job.world.build(), sealed.read(stores[0], "branch").load()
        family = job.continuations
        if job.constraint:
            panels, chart = futures.free_and_constrained(
                simulator, branch, family, job.constraint, size
            )
        else:
            maps, size = sealed.read(stores[1], "delta_h"), _WIDTH // 3
            panels, chart = futures.high_and_low(simulator, branch, maps, family, size)
    fps = min(30, max(4, len(chart.cursors[0][0]) // _SECONDS))
    columns, note = len(panels) // len(chart.cursors), f"{job.world.title}. {job.note}"
    paths = {path.suffix: path for path in output}
    frames = arranged(panels, size=size, fps=fps, columns=columns, chart=chart, note=note)
    video.write(frames, [paths[".gif"], paths[".mp4"]], fps)
    paths[".html"].write_text(film_page(job.world.title, paths[".mp4"].read_bytes()), "utf-8")


def winner_and_control(job: Job, replay: Path, size: int) -> tuple[list[Panel], Chart]:
    """The first two members of a replay, measured as C1 measures them."""
    changes: dict[str, Any] = {"world": job.world, "metric": job.metric}
    if job.lag != "search":
        changes["lag"] = job.lag
    found = load_rules(replay, allow_import=True).model_copy(update=changes)
    rules = [found.rule(member) for member in range(len(found.titles))]
    steps = frame_steps([job.world], 0, found.metric.stop, futures.FRAMES)
    panels = rule_panels(rules, steps, seed=found.seed, size=size)
    return panels, trace_chart(rules, steps, seed=found.seed)


def film_page(title: str, mp4: bytes) -> str:
    """A page that plays a film, and is small enough for the report to show it."""
    address = data_address("video/mp4", video.shrunk(mp4, room_in_report(page(title, "", ""))))
    return page(title, f'<video controls autoplay loop muted src="{address}"></video>', "")
