"""The rule `replay`: roll out a group's winner and controls, and check the winner's score.

Memory holds one segment between two snapshots. Progress is saved after each.
"""

import shutil
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
import zarr

from mspd.errors import MspdError
from mspd.metric.estimator import Request
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts import driver
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.terms import term_of
from mspd.search.replay_settings import Replay, holdout_seeds
from mspd.stages.declare import Run, Streamed, as_store, dynamics_of, job
from mspd.stages.logs import log, ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.store import sealed
from mspd.store.progress import Progress
from mspd.store.provenance import environment
from mspd.substrates.base import State
from mspd.substrates.registry import AnyWorld
from mspd.substrates.simulator import Simulator, padded


def replay_members(
    checkpoint: xr.Dataset,
    world: AnyWorld,
    replay: Replay,
    every: int,
    search_metric: AnyMetric,
    group: int,
    run: Run,
) -> Streamed:
    """Record every member in every context. The winner must repeat what its search recorded."""
    simulator, members = world.build(), checkpoint.load()["parameters"].to_numpy()
    seeds, lag = checkpoint["context_seed"].to_numpy(), checkpoint.attrs["lag"]
    evaluator = Evaluator(simulator, search_metric, [term_of("mspd"), term_of("amplitude")])
    # If the stored frames include all that the search read, the check is made on those frames.
    # Otherwise the winner is run once more, as the search ran it.
    stores_search = (
        replay.contexts == "search"
        and search_metric.every == every
        and search_metric.stop in range(0, replay.steps + 1, replay.snapshot_every)
    )
    if not stores_search:
        _check(checkpoint, evaluator(members[:1], seeds, np.array([lag]))[0])
    if replay.contexts != "search":
        seeds = holdout_seeds(replay.seed, group, replay.contexts)
    saved = run.progress(run.task.arguments)
    draft, state = simulate(simulator, members, seeds, replay, every, saved)
    failed = simulator.failed(state).reshape(len(members), len(seeds))
    log.info("%d of %d rollouts blew up or died out", failed.sum(), failed.size)
    if stores_search:
        stored = partial(zarr.open_array, draft.folder, mode="r")
        at_stop = (0, slice(None), search_metric.stop // replay.snapshot_every)
        ended = simulator.failed({name: stored(path=f"state_{name}")[at_stop] for name in state})
        scores = _stored_scores(evaluator, stored(path="observations"), seeds, lag)
        try:
            _check(checkpoint, np.where(ended[:, None], np.nan, scores))
        except MspdError:
            shutil.rmtree(saved.folder)  # or the next attempt would resume these frames
            raise
    return draft, xr.Dataset(
        {
            "parameters": checkpoint["parameters"],
            "notation": checkpoint["notation"],
            "context_seed": ("context", seeds),
            "failed": (("member", "context"), failed),
        },
        coords={
            "context": np.arange(len(seeds)),
            "step": np.arange(every, replay.steps + 1, every),
            "snapshot": np.arange(0, replay.steps + 1, replay.snapshot_every),
        },
        attrs={"lag": lag, "substrate_kernel": simulator.kernel},
    )


@job(
    as_store(replay_members, "{substrate}/group{group}/replay"),
    on="device",
    resources="replay",
)
def replay(study: Study[Any], substrate: str, group: int) -> Arguments:
    experiment = study.experiment(substrate)
    return {
        "checkpoint": store(f"{study.searcher(substrate)}/group{group}/checkpoint"),
        "world": dynamics_of(experiment.world),
        "replay": experiment.replay,
        "every": experiment.metric.every,
        "search_metric": experiment.search.metric,
        "group": group,
    }


def simulate(
    simulator: Simulator[Any],
    members: np.ndarray,
    seeds: np.ndarray,
    replay: Replay,
    every: int,
    saved: Progress,
) -> tuple[sealed.Draft, State]:
    """Fill a draft with every member's rollout in every context; also give the last state."""
    length, segments = replay.snapshot_every, replay.steps // replay.snapshot_every
    parameters, all_seeds = members.repeat(len(seeds), axis=0), np.tile(seeds, len(members))
    state = saved.load()
    if state is None or not (saved.folder / "draft.zarr").exists():
        shutil.rmtree(saved.folder, ignore_errors=True)
        # Controls start from the very state that the winner's rule returns (B.5).
        state = simulator.start(members[[0] * len(all_seeds)], all_seeds)
        done = 0
    else:
        done = int(state.pop("segments_done"))
        log.info("resuming at step %d", done * length)
    draft = sealed.Draft(saved.folder / "draft.zarr")

    def put(name: str, dims: tuple[str, ...], part: int, parts: int, values: np.ndarray) -> None:
        """Write (world, time, ...) values as one of a variable's equal parts, each one file."""
        values = values.reshape(len(members), len(seeds), *values.shape[1:])
        sizes = dict(zip(("member", "context", *dims), values.shape, strict=True))
        times = sizes[dims[0]]
        sizes[dims[0]] = parts * times
        chunks = (1, 1, *values.shape[2:]) if name == "observations" else values.shape
        shards = values.shape if name == "observations" else None
        array = draft.array(name, sizes, values.dtype, chunks=chunks, shards=shards)
        array[:, :, part * times : (part + 1) * times] = values

    def snapshot(index: int, state: State) -> None:
        for name, dims in simulator.state_dims.items():
            put(f"state_{name}", ("snapshot", *dims), index, segments + 1, state[name][:, None])

    snapshot(done, state)
    stops = ticking(range((done + 1) * length, replay.steps + 1, length), "segments")
    legs = driver.run(
        simulator, parameters, state, all_seeds, start=done * length, stops=stops, every=every
    )
    for segment, (state, seen) in enumerate(legs, done):
        put("observations", ("step", *simulator.observation_dims), segment, segments, seen)
        snapshot(segment + 1, state)
        if segment + 1 < segments:
            saved.save({**state, "segments_done": segment + 1})
    return draft, state


def _stored_scores(evaluator: Evaluator, frames: Any, seeds: np.ndarray, lag: int) -> np.ndarray:
    """(context, 2): the winner's MSPD and amplitude from its stored frames, batched alike."""
    size, estimator = evaluator.simulator.worlds_per_call, evaluator.estimator

    def of_batch(rows: slice) -> np.ndarray:
        own, wanted = padded(rows, size), [Request(np.full(size, lag), may_stop=True)]

        def read(first: int, stop: int) -> np.ndarray:
            return frames[0, rows, first:stop][own - rows.start]

        (traces,) = estimator.traces(read, seeds[own], frames.shape[3:], wanted)
        return np.stack(estimator.mspd_and_amplitude(traces), axis=1)[: rows.stop - rows.start]

    return np.concatenate(list(driver.for_each_batch(evaluator.simulator, len(seeds), of_batch)))


def _check(checkpoint: xr.Dataset, scores: np.ndarray) -> None:
    """Stop unless the winner's MSPD and amplitude in each context are those that were recorded."""
    for context, values in enumerate(scores):
        row, found = checkpoint.isel(context=context), tuple(values.tolist())
        recorded = (row["mspd"].item(), row["amplitude"].item())
        if found != recorded:
            then, now = checkpoint.attrs["searched_on"], environment()
            changes = [
                f"{key} {then[key]} is now {now[key]}" for key in now if then[key] != now[key]
            ]
            raise MspdError(
                f"the replay is not exact: in context {context} the winner's MSPD and amplitude "
                f"are {found}, but the search recorded {recorded}. These dynamics amplify any "
                "change of rounding, so replay with the code, processor, packages and lanes of the "
                f"search ({'; '.join(changes) or 'processor and packages match'}), or delete the "
                "group's folder to search again"
            )
    log.info("the replayed winner gives exactly the recorded score in all its contexts")
