"""The evaluator as a GPU runs it, in lanes, against the same on the CPU and against itself."""

import os
import signal
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr

import mspd
from benchmarks.gpu.traffic import counted
from mspd.metric.displacement import DisplacementEstimator
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.terms import term_of
from mspd.search.run import Shard, search_together
from tests.presets import experiment_of
from tests.rollouts import walkers
from tests.search.one_group import search

SHORT = {"start": 20, "stop": 264, "window": 20, "stride": 20, "lags": [4]}


def drifting(*velocities, lanes=None, **metric):
    world = mspd.make_world(walkers.KIND, schedule="cycles", lanes=lanes)
    return [mspd.Rule(world, [v, 0], metric=SHORT | metric) for v in velocities]


@pytest.fixture
def in_lanes(monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", "jax")


def test_a_list_of_rules_scores_as_each_does_alone_whatever_their_worlds():
    rules = [*drifting(0, 200, 1), *drifting(0, lags=[2])]
    rules.insert(1, mspd.Rule(mspd.make_world("life", size=8), np.ones(18)))
    found = mspd.evaluate(rules, seeds=[3, 4], terms=["cover"])
    assert found["mspd"].dims == ("rule", "seed")
    assert found["failed"].all("seed").values.tolist() == [False, False, True, False, False]
    for index, rule in enumerate(rules):
        alone = mspd.evaluate(rule, seeds=[3, 4], terms=["cover"])
        xr.testing.assert_equal(found.isel(rule=index, drop=True), alone)


def test_rules_share_the_draws_of_a_context_however_many_contexts_there_are(monkeypatch):
    drawn, draws = [], DisplacementEstimator._draws
    monkeypatch.setenv("MSPD_THREADS", "1")
    monkeypatch.setattr("mspd.metric.estimator._KEPT_DRAWS", 9)  # those of one context
    monkeypatch.setattr(
        DisplacementEstimator, "_draws", lambda *own: drawn.append(own[1]) or draws(*own)
    )
    mspd.evaluate(drifting(0, 1, 2), seeds=[3, 4])
    assert drawn == [3] * 9 + [4] * 9


def test_lanes_give_the_cpus_scores_and_no_world_feels_the_others(monkeypatch):
    expected = mspd.evaluate(drifting(0, 200, 1), seeds=[3, 4], terms=["steadiness"])
    monkeypatch.setenv("MSPD_KERNEL", "jax")
    found = mspd.evaluate(drifting(0, 200, 1, lanes=4), seeds=[3, 4], terms=["steadiness"])
    xr.testing.assert_allclose(found, expected, rtol=2e-3)
    alone = mspd.evaluate(drifting(1, lanes=4)[0], seeds=[4], terms=["steadiness"])
    xr.testing.assert_equal(alone, found.isel(rule=2, seed=[1], drop=True))


def test_worlds_with_laws_of_different_sizes_share_a_batch(monkeypatch):
    def scores(lanes):
        (rule,), lags = drifting(0, lanes=lanes), np.array([2, 6, 12])
        evaluator = Evaluator(rule.world.build(), rule.metric, [term_of("mspd")])
        return evaluator(np.zeros((3, 2)), np.array([5]), lags)

    expected = scores(None)
    monkeypatch.setenv("MSPD_KERNEL", "jax")
    np.testing.assert_allclose(scores(3), expected, rtol=1e-3)


def test_only_a_few_numbers_for_each_window_leave_the_device(in_lanes):
    rules = drifting(0, 1, lanes=4)
    with counted() as counts:
        mspd.evaluate(rules, seeds=[3, 4])
    windows, frames = rules[0].metric.windows, 122
    assert 4 * 9 * 2 * windows * 4 < counts["bytes"] < 4 * frames * 48 * 2 * 4 / 10
    assert counts["worlds"] == counts["lanes"] == 4


def test_an_objective_in_jax_runs_inside_the_batch_and_any_other_still_works(in_lanes):
    calls = []

    def in_jax(observations):
        calls.append(type(observations))
        return jnp.mean(observations[-1, :, 0])

    def in_numpy(observations):
        assert isinstance(observations, np.ndarray)
        return observations[-1, :, 0].mean()

    def mixed(observations):
        return jnp.mean(observations[-1, :, 0]) if observations[0, 0, 0] < 1e9 else jnp.nan

    rules, terms = drifting(0, 1, 2, 3, lanes=4), [in_jax, in_numpy, mixed]
    found = mspd.evaluate(rules, seeds=[3], terms=terms)
    assert len(calls) == 2  # once to see what it is written in, and once to trace it
    np.testing.assert_allclose(found["in_jax"][:, 0], 264 * np.arange(4), atol=40)
    for name in ("in_numpy", "mixed"):
        np.testing.assert_allclose(found[name], found["in_jax"], rtol=1e-5)


def test_a_term_that_is_not_finite_leaves_the_other_scores_alone():
    found = mspd.evaluate(drifting(0)[0], seeds=[0], terms={"odd": lambda observations: np.nan})
    assert found["odd"].isnull().all()
    assert (found["mspd"] > 0).all()


def test_a_term_cannot_take_the_name_of_a_usual_score():
    with pytest.raises(mspd.MspdError, match="cannot be called speed"):
        mspd.evaluate(drifting(0), seeds=[0], terms={"speed": lambda observations: 1})


def test_an_objective_that_is_never_finite_is_refused_early():
    calls = []
    with pytest.raises(mspd.MspdError, match="not finite in any of the first 64"):
        mspd.evolve(
            drifting(0)[0], objective=lambda observations: calls.append(1) or np.nan, rollouts=5000
        )
    assert len(calls) < 100


@pytest.mark.slow
def test_groups_that_share_batches_find_what_each_finds_alone(in_lanes):
    changes = {"world.lanes": 8, "world.particles": 16}
    experiment = experiment_of("particle_life", changes=changes)
    simulator, settings = experiment.world.build(), experiment.search
    candidates, ledger = settings.strategy.shards[0], []
    alone = search(simulator, settings, group=1, shard=candidates, ledger=ledger)
    with counted() as counts:
        shards = [Shard(settings, group, candidates, []) for group in (0, 1)]
        first, second = search_together(simulator, shards)
    assert counts["worlds"] == counts["lanes"] == 16
    xr.testing.assert_identical(second, alone)
    assert not first.equals(second)
    shards = [Shard(settings, 0, candidates, []), Shard(settings, 1, candidates, ledger[:5])]
    xr.testing.assert_identical(search_together(simulator, shards)[1], alone)


@pytest.mark.parametrize(
    "name", ["life", "flow_lenia", "particle_life", "boids", "particle_lenia", "neural_ca", "lenia"]
)
def test_the_users_settings_of_jax_change_no_run_and_are_left_as_they_were(name):
    world = mspd.load_rule(name).world
    own = mspd.load_rule(name).parameters[None], np.array([3], np.uint32)

    def run():
        simulator = world.build()
        return simulator.advance(own[0], simulator.start(*own), own[1], start=0, steps=3)

    expected = run()
    with (
        jax.enable_x64(),
        jax.default_prng_impl("rbg"),
        jax.threefry_partitionable(False),
        jax.default_matmul_precision("bfloat16"),
        jax.numpy_dtype_promotion("strict"),
        jax.numpy_rank_promotion("raise"),
    ):
        found = run()
        assert jnp.zeros(1).dtype == np.float64
    for key, values in expected.items():
        np.testing.assert_array_equal(found[key], values, strict=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: mspd.simulate(mspd.Rule(mspd.make_world("lenia", size=10**5), [0] * 10), 1),
            "10,000,000,000 cells",
        ),
        (
            lambda: mspd.evaluate(mspd.load_rule("life").enlarged(100), seeds=[0]),
            "163,840,000 cells",
        ),
        (lambda: mspd.evaluate(mspd.load_rule("neural_ca").enlarged(100), seeds=[0]), "cells"),
        (lambda: mspd.evaluate(mspd.load_rule("flow_lenia").enlarged(100), seeds=[0]), "cells"),
        (lambda: mspd.load_rule("life").enlarged(1e200), r"1.0e\+200 widths"),
        (lambda: mspd.make_world("particle_life", particles=10**6).build(), "1,000,000 carriers"),
        (lambda: mspd.make_world("particle_life", particles=10**5).build(), "pairs in a step"),
        (lambda: mspd.evaluate(drifting(0), seeds=range(10**8)), "100,000,000 seeds"),
        (lambda: mspd.evaluate(drifting(0) * 10**4, seeds=range(10**3)), "10,000,000 rollouts"),
        (lambda: mspd.simulate(drifting(0)[0], 10**9), "96,000,000,000 observed numbers"),
    ],
)
def test_what_is_too_large_is_refused_with_its_size(call, message):
    with pytest.raises(mspd.MspdError, match=f"{message}.* too many: the limit is"):
        call()


FORKED = """
import multiprocessing, mspd
def score(seed):
    return mspd.evaluate(mspd.load_rule("boids"), seeds=[seed])
mspd.simulate(mspd.load_rule("boids"), 1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.map(score, [0])
"""
ENDLESS = """
import mspd, mspd.substrates.simulator as simulator
check = simulator.stop_if_abandoned
simulator.stop_if_abandoned = lambda: print(flush=True) or check()
mspd.evaluate(mspd.load_rule("lenia"), seeds=[0, 1], start=10**9)
"""


@pytest.mark.slow
def test_a_forked_worker_is_told_to_use_spawn():
    done = subprocess.run(
        [sys.executable, "-c", FORKED], capture_output=True, text=True, timeout=200
    )
    assert "get_context('spawn')" in done.stderr.splitlines()[-1]


@pytest.mark.slow
def test_ctrl_c_ends_a_run_that_would_take_a_day():
    program = f"import signal; signal.signal(2, signal.default_int_handler)\n{ENDLESS}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"MSPD_THREADS": "2"}
    with subprocess.Popen([sys.executable, "-c", program], env=environment, **pipes) as running:
        try:
            for _ in range(3):
                running.stdout.readline()
            running.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in running.communicate(timeout=120)[1]
        finally:
            running.kill()
