"""One cell of a ΔH map at the paper's sizes: 64 carriers, 48 origins, 16 directions, 6 nulls."""

import os
from functools import partial
from itertools import combinations, count
from unittest import mock

import jax
import numpy as np
import ot

import mspd
from benchmarks.timing import Row, timed
from mspd.metric.estimator_settings import Sampling
from mspd.metric.laws import mean_pair_distances, unit_directions
from mspd.rollouts.evaluator import followed_carriers, in_every_context
from mspd.study.config import load_study
from mspd.study.presets import shipped
from tests.metric.one_world import delta_h_map, mspd_and_amplitude
from tests.oracles import displacement as oracle

SEARCHED = ("flow_lenia", "particle_life")


def run() -> list[Row]:
    positions = np.cumsum(np.random.default_rng(0).normal(0, 0.01, (1000, 600, 2)), axis=0) % 1
    fresh = count()  # a new seed for each call, so that no draw comes from the cache

    def cell(function, windows: int, repeats: int) -> tuple[float, float]:
        frames = positions[: 50 * (windows + 1)]
        options = {"window": 100, "stride": 50, "lags": [25], "period": 1.0}
        best, compiling = timed(
            lambda: function(frames, Sampling(), seed=next(fresh), **options), repeats
        )
        return best / windows, compiling

    ours, compiling = cell(delta_h_map, 19, 5)
    with mock.patch.dict(os.environ, MSPD_KERNEL="jax"):
        in_jax, _ = cell(delta_h_map, 19, 5)
    literal, _ = cell(oracle.delta_h_map, 1, 2)
    return [
        Row("delta_h cell", ours * 1e3, "ms"),
        Row("delta_h compilation", compiling, "s"),
        Row("delta_h cell, JAX kernel", in_jax * 1e3, "ms"),
        Row("delta_h cell, JAX kernel against the CPU kernel", in_jax / ours, "×", 15, "at most"),
        Row("delta_h cell, speed-up over JAX", in_jax / ours, "×", 2),
        *_jax_score(positions, ours),
        Row("delta_h cell, literal pairwise", literal * 1e3, "ms"),
        Row("delta_h speed-up over literal pairwise", literal / ours, "×", 10),
        *_against_pot(),
        *(_share(preset, name) for preset in ("default", "paper") for name in SEARCHED),
    ]


def _jax_score(positions: np.ndarray, kernel_cell: float) -> list[Row]:
    """`mspd.jax_score` for each of its 19 windows, with its draws, and the same with a gradient."""
    score = partial(mspd.jax_score, window=100, stride=50, lag=25, period=1.0)
    arguments = jax.device_put(positions), jax.random.key(0)

    def per_cell(function) -> tuple[float, float]:
        best, compiling = timed(lambda: jax.block_until_ready(function(*arguments)))
        return best / 19, compiling

    value, compiling = per_cell(score)
    with_gradient, _ = per_cell(jax.jit(jax.value_and_grad(score)))
    return [
        Row("jax_score cell", value * 1e3, "ms"),
        Row("jax_score cell against the CPU kernel", value / kernel_cell, "×", 15, "at most"),
        Row("jax_score cell with its gradient", with_gradient * 1e3, "ms"),
        Row("jax_score compilation", compiling, "s"),
    ]


def _against_pot() -> list[Row]:
    """The mean sliced W1 over all pairs of 64 laws, which a cell needs 7 times, here and in POT.

    POT compares two laws at a time. It is timed with its sliced distance called for each pair, and
    with all pairs and directions laid side by side in one call of its 1-D distance.
    """
    laws, directions = np.random.default_rng(0).normal(size=(64, 48, 2)), unit_directions(0, 16, 2)
    indices = np.arange(64 * 48).reshape(1, 1, 64, 48)

    def ours() -> float:
        return mean_pair_distances(laws.reshape(1, -1, 2), indices, directions).item()

    def pair_by_pair() -> float:
        distance = partial(ot.sliced_wasserstein_distance, projections=directions.T, p=1)
        return np.mean([distance(a, b) for a, b in combinations(laws, 2)])

    def in_one_call() -> float:
        ordered = np.sort(laws @ directions.T, axis=1).swapaxes(0, 1)  # sample, law, direction
        first, second = (ordered[:, side].reshape(48, -1) for side in np.triu_indices(64, 1))
        return ot.wasserstein_1d(first, second, p=1, require_sort=False).mean()

    seconds, _ = timed(ours, 20)
    rows = [Row("sliced distance of 64 laws", seconds * 1e3, "ms")]
    for name, peer in {"pair by pair": pair_by_pair, "in one call": in_one_call}.items():
        np.testing.assert_allclose(ours(), peer(), rtol=1e-5)
        taken, _ = timed(peer, 1)
        rows.append(Row(f"sliced distance of 64 laws, POT {name}", taken * 1e3, "ms"))
        rows.append(Row(f"sliced distance, speed-up over POT {name}", taken / seconds, "×"))
    return rows


def _share(preset: str, name: str) -> Row:
    """Of one rollout's time in a search, at the centre that the search starts from.

    A long rollout's simulation is scaled up from its first 1,000 steps.
    """
    block = load_study(shipped(preset)).experiments[name]
    world, metric, substrate = block.world, block.search.metric, block.world.build()
    parameters = np.tile(world.centre(0), (substrate.worlds_per_call, 1))
    seeds, estimator = (
        np.arange(substrate.worlds_per_call, dtype=np.uint32),
        metric.build(world.period),
    )
    state = substrate.start(parameters, seeds)
    followed = followed_carriers(
        substrate, estimator, in_every_context(parameters[:1], seeds, metric.lags[0])
    )
    state = state if followed is None else substrate.thin(state, followed)
    steps = min(metric.stop, 1000)
    options = {"start": 0, "frames": steps // metric.every, "every": metric.every}
    record = partial(substrate.record, parameters, state, seeds, **options)
    simulating = timed(record, 2)[0] * metric.stop / steps / substrate.worlds_per_call
    paths = record()[1][0]
    paths = paths[np.arange(metric.stop // metric.every) % len(paths)]
    scoring, _ = timed(partial(mspd_and_amplitude, estimator, paths, 0, metric.lags[0]), 3)
    share = 100 * scoring / (scoring + simulating)
    return Row(f"delta_h share of the {name} search, {preset} preset", share, "%", 15, "at most")
