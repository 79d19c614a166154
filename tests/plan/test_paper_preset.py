"""config/paper.yaml against the numbers of the paper's appendices B and C."""

from tests.presets import plan

PAPER = plan("paper")
LIFE, FLOW, PARTICLES = PAPER.experiments.values()
SAMPLING = {"origins": 48, "carriers": 64, "directions": 16, "nulls": 6, "eta": 0.01}


def holds(settings, **expected):
    assert {key: getattr(settings, key) for key in expected} == expected


def test_life():
    holds(LIFE.world, size=64, density=(0.05, 0.4), parameters=18)
    assert sum(map(len, LIFE.search.shards)) == 2**18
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
    holds(FLOW.search, amplitude_weight=0, metric=FLOW.metric)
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
    holds(PARTICLES.search, contexts=1, redraw_contexts=True, amplitude_weight=1)
    holds(PARTICLES.search.metric, start=0, stop=1000, window=100, stride=50, every=1, **SAMPLING)
    assert PARTICLES.search.metric.lags == (5, 10, 15, 20, 25, 30, 35)
    holds(PARTICLES.metric, start=4000, stop=24000, window=100, stride=50, every=1, **SAMPLING)
    holds(PARTICLES.controls, count=3, seed=200001)
    holds(PARTICLES.c1, lag=25, split="B")
    holds(PARTICLES.c5, step=10000, blocks=2, baseline="independent", futures=2, perturbation=0)
    assert PARTICLES.groups == 7


def test_encoder_and_calibration():
    assert PAPER.study.encoder.label == "CLIP ViT-B/32 (openai/clip-vit-base-patch32) at 224 px"
    holds(PAPER.study.n0, particles=48, seeds=10)
    holds(PAPER.study.n0.metric, stop=16384, lags=(4, 6, 8, 10), window=16, stride=8)
    holds(PAPER.study.n0.metric, origins=8, directions=4, nulls=1, carriers=32)


def test_the_reproductions_keep_the_papers_worlds_and_estimators():
    for name, paper in PAPER.experiments.items():
        (ours,) = plan(f"reproduction-{name}").experiments.values()
        holds(ours, world=paper.world, metric=paper.metric, controls=paper.controls)
        assert ours.replay.steps == paper.replay.steps
