"""config/paper.yaml against the numbers of the paper's appendices B and C.

Some numbers are held by the tests of what uses them: B.6's and B.7's retained steps, continuation
seeds and counts of futures in futures/test_selection.py, Adam's constants in
search/test_evolution.py, the seeds of later groups in stages/test_group_seeds.py, and the updates
of B.9 and B.11 in substrates/.
"""

import numpy as np
import pytest
import xarray as xr

from mspd.futures.schedule import schedule_at_windows, select_windows
from mspd.metric.estimator_settings import MIN_ORIGINS
from mspd.metric.functional import SPLITS
from mspd.search.run import select_lags
from mspd.substrates.flow_lenia import rule
from mspd.substrates.particle_life.world import ALPHA_MAX, SOFTENING
from tests.presets import study_of

PAPER = study_of("paper")
LIFE, FLOW, PARTICLES = PAPER.experiments.values()
SAMPLING = {"origins": 48, "carriers": 64, "directions": 16, "nulls": 6, "eta": 0.01}


def holds(settings, **expected):
    assert {key: getattr(settings, key) for key in expected} == expected


def test_life():
    holds(LIFE.world, size=64, density=(0.05, 0.4), parameters=18)
    assert sum(map(len, LIFE.search.strategy.shards)) == 2**18
    holds(LIFE.search, contexts=8, seed=0, metric=LIFE.metric)
    holds(LIFE.metric, start=512, stop=2048, window=64, stride=16, windows=93, eta=1e-6)
    holds(LIFE.metric, sites=256, pairs=512, nulls=1, activity_filter=0.01)
    assert LIFE.metric.scales == (1, 2, 4, 8, 16, 32)
    assert (LIFE.controls.count, LIFE.replay.contexts) == (32, 32)
    holds(LIFE.c2, futures=4, perturbation=0.01, horizons=(64,), frames=64, distance="hamming")
    assert LIFE.c2.selection.states == 24


def test_flow_lenia():
    holds(FLOW.world, size=128, dt=0.2, sigma=0.2, max_flow=5, patches=4, patch_size=20)
    holds(FLOW.world, mutation_probability=0.05, mutation_size=40, mutation_scale=1, tracers=8192)
    holds(FLOW.world, parameters=110, wall_padding=5, empty_cells="shifted")
    holds(FLOW.search.strategy, kind="open_es", iterations=100, population=8, sigma=0.2)
    holds(FLOW.search.strategy, learning_rate=0.2)
    holds(FLOW.search, seed=1003, contexts=4, context_seed=400003, redraw_contexts=False)
    holds(FLOW.search, metric=FLOW.metric)
    holds(FLOW.metric, start=50000, stop=300000, window=20000, stride=5000, every=50, **SAMPLING)
    holds(FLOW.metric, windows=47, scales=(1, 2, 4, 8), lags=tuple(range(1000, 10001, 1000)))
    holds(FLOW.controls, count=3, seed=200003)
    holds(FLOW.replay, steps=300000, contexts="search")
    holds(FLOW.c1, lag="search", split="B")
    holds(FLOW.c2, futures=3, perturbation=0, source="first", distance="chamfer")
    holds(FLOW.c5, blocks=3, releases=(2500, 5000, 7500, 10000, 15000), confirmatory=20000)
    holds(FLOW.audit, rules=30, states=4, futures=8, window=20000, windows=15, frames=20)
    assert FLOW.groups == 10


def test_particle_life():
    holds(PARTICLES.world, particles=600, colours=6, r_max=0.1, beta=0.3, mass=0.1, dt=0.02)
    holds(PARTICLES.world, half_life=0.04, render_radius=0.04, sharpness=30, parameters=311)
    holds(PARTICLES.search.strategy, kind="sep_cma_es", iterations=500, population=8, sigma=0.2)
    holds(PARTICLES.search, contexts=1, redraw_contexts=True)
    holds(PARTICLES.search.metric, start=0, stop=1000, window=100, stride=50, every=1)
    holds(PARTICLES.search.metric, **SAMPLING | {"eta": pytest.approx((0.01**2 + 1e-3) ** 0.5)})
    assert PARTICLES.search.metric.lags == (5, 10, 15, 20, 25, 30, 35)
    holds(PARTICLES.metric, start=4000, stop=24000, window=100, stride=50, every=1, **SAMPLING)
    holds(PARTICLES.controls, count=3, seed=200001)
    holds(PARTICLES.c1, lag=25, split="B")
    holds(PARTICLES.c5, step=10000, blocks=2, baseline="independent", futures=2, perturbation=0)
    assert PARTICLES.groups == 7


def test_encoder_and_calibration():
    assert PAPER.config.encoder.label == "CLIP ViT-B/32 (openai/clip-vit-base-patch32) at 224 px"
    holds(PAPER.config.n0, particles=48, seeds=10)
    holds(PAPER.config.n0.metric, stop=16384, lags=(4, 6, 8, 10), window=16, stride=8)
    holds(PAPER.config.n0.metric, origins=8, directions=4, nulls=1, carriers=32)


def test_the_smoke_preset_has_the_calibration_sizes_of_b2():
    n0 = study_of("smoke").config.n0
    assert n0.particles == 64
    holds(n0.metric, start=0, stop=240, lags=(1, 2, 4, 8, 12, 16))


def test_every_search_maximises_mspd_with_weight_1():
    assert LIFE.search.objective == FLOW.search.objective == {"mspd": 1}
    assert PARTICLES.search.objective == {"mspd": 1, "amplitude": 1}
    holds(LIFE.search, redraw_contexts=False)


def test_lifes_boards_and_branches():
    holds(LIFE, groups=1, unit="context")
    assert (LIFE.replay.steps, LIFE.c1.split) == (2048, "all")
    centres = LIFE.metric.centres
    eligible = [centres[k] for k in LIFE.c2.selection.eligible(centres)]
    assert eligible == list(range(512 + 32, 2048 - 64 + 1, 16))
    assert LIFE.c2.retained(64, 1) == list(range(1, 65))
    empty = {"board": np.zeros((1, 64, 64), np.uint8)}
    flipped = LIFE.world.build().perturb(empty, np.zeros(1, np.uint32), LIFE.c2.perturbation)
    assert flipped["board"].sum() == 41


@pytest.mark.parametrize(
    ("name", "count", "low", "high"),
    [
        ("R", 1, 2, 25),
        ("r", 9, 0.2, 1),
        ("m", 9, 0.05, 0.5),
        ("s", 9, 0.001, 0.18),
        ("a", 27, 0, 1),
        ("b", 27, 0.001, 1),
        ("w", 27, 0.01, 0.5),
    ],
)
def test_flow_lenias_rule_has_the_ranges_of_b9(name, count, low, high):
    for offset, bound in ((-50, low), (50, high)):
        values = np.ravel(getattr(rule.decode(np.full(110, offset, np.float32)), name))
        assert values == pytest.approx([bound] * count, abs=1e-6)


def test_flow_lenias_kernels_are_routed_as_in_b9():
    assert (rule.CHANNELS, rule.CONVOLUTIONS) == (3, 9)
    routing = [
        [sum(k // 3 == source for k in into) for into in rule.TARGETS] for source in range(3)
    ]
    assert routing == [[2, 1, 0], [0, 2, 1], [1, 0, 2]]
    assert FLOW.world.flow_limit == 4.8


def test_flow_lenias_search_starts_at_zero_and_keeps_its_four_contexts():
    search = FLOW.search
    assert not FLOW.world.centre(search.seed).any()
    assert search.strategy.shards == [range(100 * 8)]
    reachable = select_lags(np.linspace(-9, 9, 200), search.metric.lags)
    assert set(reachable) == set(range(1000, 10001, 1000))
    for run in range(10):
        base = search.model_copy(update={"context_seed": 400003 + 2 * run})
        assert search.context_seeds(run, 99) == base.context_seeds(0, 0)
        assert len(set(search.context_seeds(run, 0))) == 4


def test_flow_lenias_splits_have_24_and_23_windows():
    windows = range(FLOW.metric.windows)
    assert (windows[SPLITS["A"]], windows[SPLITS["B"]]) == (range(0, 47, 2), range(1, 47, 2))


def test_flow_lenias_branch_states_are_those_of_b6_and_b12():
    selection, centres = FLOW.c2.selection, FLOW.metric.centres
    holds(FLOW.c2, seed=12345, frames=7, horizons=(5000, 10000, 15000, 20000, 30000))
    holds(selection, kind="strata", per_stratum=5, earliest=50000)
    eligible = [centres[k] for k in selection.eligible(centres)]
    assert eligible == list(range(60000, 280001, 5000))
    assert all(step % FLOW.replay.snapshot_every == 0 for step in eligible)
    assert FLOW.c5.kind == "branches"

    energy = np.random.default_rng(0).random(47)
    maps = xr.Dataset(
        {
            "delta_h": (("member", "context", "lag", "window"), energy[None, None, None]),
            "mspd": (("member", "context", "lag", "split"), np.ones((1, 1, 1, 1))),
        },
        coords={"centre": ("window", centres), "split": ["all"]},
    )
    for run in (0, 9):
        chosen = select_windows(energy, centres, selection, 12345 + 10007 * run)
        steps = schedule_at_windows(maps, FLOW.c2, run).drop_duplicates("point")["step"]
        assert steps.tolist() == [centres[window] for window, _ in chosen]


def test_particle_lifes_network_and_rollouts_are_those_of_b11_and_c():
    world = PARTICLES.world
    assert world.layers == ((12, 8), (8, 8), (8, 8), (8, 7))
    assert (ALPHA_MAX, SOFTENING) == (1.5, 1e-8)
    holds(world, period=1, damping=0.5**0.5, lanes=56, pixels=224)
    holds(PARTICLES.replay, steps=24000, contexts=1)
    assert PARTICLES.c5.step + PARTICLES.c5.confirmatory == 24000
    assert MIN_ORIGINS == 4


def test_the_reproductions_keep_the_papers_worlds_and_estimators():
    for name, paper in PAPER.experiments.items():
        (ours,) = study_of(f"reproduction-{name}").experiments.values()
        world = paper.world.model_copy(update={"lanes": ours.world.lanes})
        holds(ours, world=world, metric=paper.metric, controls=paper.controls)
        assert ours.replay.steps == paper.replay.steps


def test_flow_lenias_c2_is_reproduced_with_the_papers_futures():
    ours = study_of("reproduction-flow_lenia_c2").experiments["unsearched"]
    holds(ours, groups=FLOW.groups, metric=FLOW.metric)
    assert ours.world.model_copy(update={"lanes": FLOW.world.lanes}) == FLOW.world
    selection = ours.c2.selection.model_copy(update={"middle": True})
    assert ours.c2.model_copy(update={"selection": selection}) == FLOW.c2
