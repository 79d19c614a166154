import re
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import hmean, wasserstein_distance

import mspd
from mspd import seeds
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.lasting import lasting_organisation
from mspd.metric.neighbourhoods import Layout, Local, local_traces
from mspd.rollouts.measuring import measure
from mspd.rollouts.speed import Visibility
from tests.metric import decoys

TIME = np.arange(48)
TORUS = Layout(window=20, stride=10, period=1.0)
random = np.random.default_rng


def traces(frames, layout=TORUS, lag=5):
    frames = frames if layout.boards else frames.astype(np.float32)
    return local_traces(frames[None], frames[None, 0], np.array([lag], np.int32), layout=layout)


def score(*arguments):
    return float(lasting_organisation([traces(*arguments)])[0])


def test_a_neighbourhoods_delta_h_is_the_definition():
    positions = decoys.flock(random(0))
    found, paths = traces(positions), np.unwrap(positions, period=1, axis=0)
    draws = seeds.generator(0, "neighbourhoods")
    halves, followed = draws.permutation(64).reshape(2, -1), draws.permutation(64)

    def distance(begin, i, j):
        origins = begin + np.arange(16) * 15 // 16
        moves = paths[origins + 5] - paths[origins]
        along = moves @ decoys.heading(np.pi * np.arange(4) / 4).T
        early, late = (
            np.sort(x, axis=0).reshape(4, 2, 4).mean(1) for x in (along[:8, i], along[8:, j])
        )
        return np.mean([wasserstein_distance(a, b) for a, b in zip(early.T, late.T, strict=True)])

    for window, view, (s, size), half in product((0, 31), (0, 1), enumerate((4, 8, 16)), (0, 1)):
        here = positions[10 * window + 10]
        offsets = here[halves[half]] - (here, positions[0])[view][followed[7]]
        near = halves[half][np.hypot(*(offsets - offsets.round()).T).argsort()[:size]]
        null = np.mean([distance(10 * window, i, i) for i in near])
        pairs = zip(near, np.roll(near, size // 2), strict=True)
        between = np.mean([distance(10 * window, i, j) for i, j in pairs])
        at = (0, window, view, s, half, 7)
        assert (found.excess[at], found.null[at]) == pytest.approx((between - null, null), abs=1e-6)


def score_of_traces(values):
    """Of (anchor, window) traces, 0 or more, on which the halves agree. All else is as if alive."""
    excess = np.tile(np.exp(values.T) - 0.75, (1, 1, 1, 2, 1, 1)).transpose(0, 4, 1, 2, 3, 5)
    null = np.tile(1 + random(0).random(values.T.shape), (1, 1, 1, 2, 1, 1)).transpose(
        0, 4, 1, 2, 3, 5
    )
    moves, reach = random(0).normal(size=(1, *values.T.shape, 2)), np.ones((1, values.shape[1]))
    return float(lasting_organisation([Local(excess * (null + 0.1), null, moves, reach)])[0])


@pytest.mark.parametrize("windows", [7, 48])
def test_the_score_of_independent_places_is_the_definition(windows):
    values, by_third = 2 * random(windows).random((32, windows)), np.zeros(3)
    scales = [r for r in (1, 2, 4, 8, 16) if 6 * r <= windows]
    for r in scales:
        places = range(r, windows - r + 1)
        steps = [values[:, t : t + r].mean(1) - values[:, t - r : t].mean(1) for t in places]
        changes = np.array(steps) / 2
        world = changes.mean(axis=1, keepdims=True)
        own = changes - world @ np.linalg.lstsq(world, changes)[0]
        for third, part in enumerate(np.array_split(own, 3)):
            rises, falls = np.mean(part.clip(0) ** 2), np.mean(part.clip(None, 0) ** 2)
            by_third[third] += np.sqrt(4 / (1 / rises + 1 / falls)) / len(scales)
    expected = hmean(by_third) ** 2 / (np.mean(values**2) + 0.25)
    assert score_of_traces(values) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "trace",
    [
        lambda own: 3 + 0 * TIME + own,
        lambda own: 3 * np.exp(-TIME / (10 + 30 * own)),
        lambda own: 3 * np.exp(-(((TIME - 10 * own) / 3) ** 2)),
        lambda own: (TIME < 28) * np.sin(TIME**2 * own) ** 2,
        lambda own: 1 + np.sin(TIME / (0.8 + own) + 50 * own),
        lambda own: own * random(0).random(48),
    ],
    ids=["steady", "decays", "early flares", "it stops", "own periods", "one beat"],
)
def test_traces_that_do_not_go_on_or_that_repeat_or_beat_as_one_score_next_to_nothing(trace):
    alive = score_of_traces(2 * random(0).random((32, 48)))
    assert score_of_traces(trace(random(1).random((32, 1)))) < alive / 30


@pytest.fixture(scope="module")
def flock():
    return np.mean([score(decoys.flock(random(seed))) for seed in (10, 11, 12)])


@pytest.mark.parametrize("name", decoys.MOTIONS)
def test_particles_that_do_not_interact_score_under_a_tenth_of_a_flock(name, flock):
    assert np.mean([score(decoys.motion(name, random(seed))) for seed in (10, 11)]) < flock / 10


def test_no_dull_field_or_board_scores_a_tenth_of_a_flock_and_conways_life_does(flock):
    field, board = Layout(20, 10, lattice=(16, 16)), Layout(33, 16, boards=True)
    found = {name: score(each, field) for name, each in decoys.fields(random(10)).items()}
    found |= {
        f"{name}, a board": score(x, board, 1) for name, x in decoys.boards(random(10)).items()
    }
    assert {name: value for name, value in found.items() if value >= flock / 10} == {}
    life = mspd.evaluate(mspd.load_rule("B3/S23").enlarged(2), seeds=range(2))
    assert life["lasting_organisation"].mean() > flock / 5


def test_the_unit_of_length_and_the_cutting_into_chunks_change_nothing(flock):
    positions = decoys.flock(random(10))
    whole = score(positions)
    assert whole > 1e-3
    assert score(positions / 2**20, TORUS._replace(period=2.0**-20)) == pytest.approx(whole, 1e-4)
    frames, lags = positions[None].astype(np.float32), np.array([5], np.int32)
    parts = [
        local_traces(x, frames[:, 0], lags, layout=TORUS)
        for x in (frames[:, :250], frames[:, 240:])
    ]
    assert float(lasting_organisation(parts)[0]) == pytest.approx(whole, 1e-4)


@pytest.mark.slow
def test_a_flocks_score_levels_off_as_its_world_grows():
    wide, wider = (
        np.mean([score(decoys.flock(random(s), n)) for s in (10, 11)]) for n in (256, 576)
    )
    assert 2 / 3 < wider / wide < 3 / 2


class Dish(mspd.World):
    """A field that does not say where its patches are."""

    implementation = f"{__name__}:Culture"
    title = "Dish"
    parameters = property(lambda self: 1)
    carriers = property(lambda self: 64)


class DishWithLattice(Dish):
    lattice = property(lambda self: (8, 8))


class Culture(mspd.Substrate):
    state_dims = {"field": ("y", "x")}  # noqa: RUF012

    def init(self, rule, key):
        return {"field": jnp.zeros((16, 16))}

    def step(self, rule, state, key):
        kicks = jax.random.bernoulli(key, 0.002, (4, 4)).repeat(4, 0).repeat(4, 1)
        return {"field": jnp.where(kicks, 1 + jnp.arange(16) % 5, 0.97 * state["field"])}

    def observe(self, state):
        return state["field"].reshape(8, 2, 8, 2).mean(axis=(1, 3)).reshape(-1, 1)

    def draw(self, state):
        return jnp.zeros((4, 4, 3))


def test_a_plugins_field_has_neighbourhoods_on_its_grid_and_not_among_its_values():
    rules = [
        mspd.Rule(mspd.make_world(f"{__name__}:{n}"), [0]) for n in ("Dish", "DishWithLattice")
    ]
    found = mspd.evaluate(rules, seeds=[0])["lasting_organisation"]
    assert found[0] == found[1] > 0


def visibility(positions, lag, period):
    seen = Visibility(mspd.load_rule("boids").metric, period, lag)
    for part in np.array_split(positions, 7):
        seen.add(part[None])
    return seen.shares()[0]


def test_a_field_that_is_uniform_but_for_rounding_is_not_seen():
    noise = np.random.default_rng(0).normal(size=(300, 64, 1))
    assert visibility(0.5 + 5e-7 * noise, 5, None) < 0.001
    assert visibility(0.5 + 0.05 * noise, 5, None) == 1


def test_a_world_is_marked_down_only_if_its_carriers_hardly_leave_their_places():
    grid = np.indices((10, 10)).reshape(2, -1).T / 10
    steps = np.arange(300)[:, None, None]

    def drifting(speed):
        return visibility((grid + [speed, 0] * steps) % 1, 5, 1.0)

    assert drifting(0.002) == pytest.approx(1, rel=1e-4)
    assert drifting(0.03) == 1
    assert drifting(0.0002) == pytest.approx(0.01, rel=1e-4)
    assert visibility(grid + 0.3 * (steps % 2), 2, 1.0) == 0


@pytest.mark.parametrize(("offset", "seen"), [(0, True), (1e8, False)])
def test_organisation_that_nobody_could_see_counts_for_next_to_nothing(offset, seen):
    steps = np.random.default_rng(0).normal(size=(160, 48, 1))
    steps[64:96, ::3] *= 8
    values, context = offset + steps.cumsum(axis=0), (np.zeros(1, int), np.ones((1, 1), int))
    metric = DisplacementMetric(start=0, stop=160, window=16, stride=8)
    (found,) = measure(
        metric.build(), lambda a, b: values[None, a:b], (48, 1), *context, {"halves"}
    )
    assert found.organisation > 0.02 if seen else found.organisation < 1e-4


def test_no_array_has_the_seven_dimensions_on_which_jax_crashes_some_processors():
    frames, lags = decoys.flock(random(0))[None].astype(np.float32), np.array([5], np.int32)

    def whole(frames):
        return lasting_organisation([local_traces(frames, frames[:, 0], lags, layout=TORUS)])

    shapes = re.findall(r"f32\[([\d,]+)\]", str(jax.make_jaxpr(whole)(frames)))
    assert max(len(shape.split(",")) for shape in shapes) == 6
