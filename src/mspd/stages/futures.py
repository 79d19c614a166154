"""The rule `futures`: simulate and render the futures that a branch store schedules."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mspd.errors import MspdError
from mspd.futures.continuation import constrained_frames, free_frames, starting_states
from mspd.futures.future_settings import Constraint, Continuations
from mspd.rollouts.driver import for_each_batch
from mspd.stages.declare import Run, Streamed, as_store, job
from mspd.stages.logs import log, ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.store.frames import draft_frames, read_table
from mspd.store.provenance import environment
from mspd.substrates.registry import AnyWorld


class Arm(NamedTuple):
    """Futures that are simulated in the same way."""

    name: str
    futures: pd.DataFrame
    """Their rows of the branch store's schedule."""
    frames: pd.DataFrame
    """A row for each frame that is kept of every future."""
    simulate: Callable[..., np.ndarray]
    """Takes the simulator, parameters, states and seeds, and returns the frames. It is
    `free_frames` or `constrained_frames`, with the other arguments filled in."""


def render_futures(
    branch: xr.Dataset,
    world: AnyWorld,
    continuations: Continuations,
    constraint: Constraint | None,
    every: int,
    run: Run,
) -> Streamed:
    """The frames of the free futures, a duplicate of the first, and any constrained ones."""
    schedule, horizons = read_table(branch, "plan_"), continuations.horizons
    releases = constraint.releases if constraint else (0,) * len(horizons)
    forks = [
        (release, continuations.retained(horizon, every, release))
        for horizon, release in zip(horizons, releases, strict=True)
    ]
    offsets = sorted({offset for _, kept in forks for offset in kept})
    # A free frame serves every horizon, and is filed under horizon 0.
    frames = pd.DataFrame({"horizon": 0, "offset": offsets})
    free = Arm("free", schedule[schedule["free"]], frames, partial(free_frames, offsets=offsets))
    arms = [free, free._replace(name="duplicate", futures=free.futures.head(1))]
    if constraint:
        pairs = [(h, t) for h, (_, kept) in zip(horizons, forks, strict=True) for t in kept]
        frames = pd.DataFrame(pairs, columns=["horizon", "offset"])
        simulate = partial(constrained_frames, forks=forks, blocks=constraint.blocks)
        arms.append(Arm("constrained", schedule[schedule["constrained"]], frames, simulate))
    return render_arms(branch, world, continuations.perturbation, arms, run)


def render_arms(
    branch: xr.Dataset, world: AnyWorld, perturbation: float, arms: Sequence[Arm], run: Run
) -> Streamed:
    """Simulate the arms. One named `duplicate` must give the very first future's frames exactly."""
    simulator, branch = world.build(), branch.load()

    def frames_of(arm: Arm, rows: slice) -> np.ndarray:
        start = starting_states(simulator, branch, arm.futures.iloc[rows], perturbation)
        return arm.simulate(simulator, *start)

    def each_future() -> Iterator[np.ndarray]:
        first = None
        for arm in arms:
            batches = for_each_batch(simulator, len(arm.futures), partial(frames_of, arm))
            for frames in chain.from_iterable(batches):
                if first is None:
                    first = frames
                if arm.name == "duplicate" and not np.array_equal(frames, first):
                    raise MspdError(
                        "a future that was simulated twice came out differently: the simulator is "
                        "not deterministic on this device"
                    )
                yield frames

    columns = ["member", "context", "point", "replicate"]
    index = pd.concat(
        [arm.futures[columns].merge(arm.frames, how="cross").assign(arm=arm.name) for arm in arms]
    )
    total = sum(len(arm.futures) for arm in arms)
    draft, rest = draft_frames(run.path, index, ticking(each_future(), "futures", total))
    log.info("%s", ", ".join(f"{len(arm.futures)} {arm.name}" for arm in arms))
    place = f"{environment()['processor']} ({simulator.kernel})"
    return draft, rest.assign_attrs(substrate_kernel=simulator.kernel, simulated_on=place)


@job(
    as_store(render_futures, "{substrate}/group{group}/{claim,c[0-9]+}_futures", kind="futures"),
    on="device",
    resources="futures",
)
def futures(study: Study[Any], substrate: str, group: int, claim: str) -> Arguments:
    experiment = study.experiment(substrate)
    _, compared, constraint, _ = experiment.branching(claim)
    return {
        "branch": store(f"{substrate}/group{group}/{claim}_branch"),
        "world": experiment.world,
        "continuations": Continuations.part_of(compared),
        "constraint": constraint and Constraint.part_of(constraint),
        "every": experiment.metric.every,
    }
