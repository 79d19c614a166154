from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import mspd
from mspd import seeds
from mspd.metric import jax_score as parts
from mspd.metric import sliced_jax
from mspd.metric.laws import draw, unit_directions
from tests.oracles import displacement as oracle

KEY = jax.random.key(0)
# Most tests share these sizes, and so one compiled program.
SIZES = {"window": 9, "stride": 5, "lag": 1}
score = partial(mspd.jax_score, **SIZES)
gradient = jax.jit(jax.grad(score))


def bursting(frames=44, carriers=8, axes=2):
    """Random walkers, half of which are faster in the middle third of the time."""
    steps = np.random.default_rng(0).normal(0, 0.01, (frames, carriers, axes))
    steps[frames // 3 : 2 * frames // 3, : carriers // 2] *= 6
    return steps.cumsum(axis=0)


def use_the_draws_of_score(monkeypatch, shape, seed, *, window, stride, lag):
    """Make `jax_score` with `KEY` take the NumPy draws that `mspd.score` makes."""
    frames, population, axes = shape
    drawn = []
    for k in range((frames - window) // stride + 1):
        carriers = draw(seed, "carriers", k, lag, population, 64)
        origins = draw(seed, "origins", k, lag, window - lag, 48)
        sizes = (6, len(carriers), len(origins))
        generator = seeds.generator(seed, "null", k, lag)
        drawn.append(
            (carriers, origins, generator.integers(sizes[1] * sizes[2], size=sizes, dtype=np.int32))
        )
    table = [jnp.asarray(np.stack(column)) for column in zip(*drawn, strict=True)]
    keys_of_windows = jax.random.split(KEY, (1 + len(drawn), 2))[1:]

    def draw_window(keys, **sizes):
        return tuple(column[jnp.argmax(keys_of_windows[:, 0] == keys[0])] for column in table)

    monkeypatch.setattr(parts, "draw_window", draw_window)
    directions = jnp.asarray(unit_directions(seed, 16, axes))
    monkeypatch.setattr(jax.random, "normal", lambda *_: directions)
    monkeypatch.setattr(parts, "_score", parts._score.__wrapped__)  # so that nothing is cached


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("shape", "window", "stride", "lag", "period"),
    [((290, 70, 2), 60, 25, 3, None), ((60, 5, 3), 13, 3, 7, [0.6, None, 0.7])],
    ids=["sampled carriers and origins", "a box that wraps on two axes"],
)
def test_the_same_draws_give_the_score_of_mspd_score(
    monkeypatch, shape, window, stride, lag, period
):
    positions = bursting(*shape)
    if period:
        positions[..., ::2] %= period[::2]
    options = {"window": window, "stride": stride, "period": period, "eta": 0.02}
    expected = mspd.score(positions, lags=[lag], seed=3, **options).sel(lag=lag)
    use_the_draws_of_score(monkeypatch, shape, 3, window=window, stride=stride, lag=lag)
    mapped, over_windows = [], jax.lax.map
    monkeypatch.setattr(
        jax.lax, "map", lambda *own: mapped.append(over_windows(*own)) or mapped[-1]
    )
    found, last = jax.jit(lambda x: (mspd.jax_score(x, KEY, lag=lag, **options), mapped[-1]))(
        positions
    )
    np.testing.assert_allclose(last[:, 0], expected.delta_h, rtol=0, atol=1e-7)
    assert found == pytest.approx(expected.mspd.item(), rel=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_keys_give_the_distribution_of_scores_that_seeds_give():
    positions = bursting()
    by_key = [float(score(positions, key)) for key in jax.random.split(KEY, 200)]
    options = {"window": 9, "stride": 5, "lags": [1]}
    by_seed = [
        mspd.score(positions, seed=seed, surrogates=0, **options).mspd.item() for seed in range(200)
    ]
    assert 0 < np.std(by_key) < np.mean(by_key) / 3  # narrow, so that a bias would show
    assert stats.ks_2samp(by_key, by_seed).pvalue > 0.01


def test_draws_are_uniform_and_only_the_refills_repeat():
    keys = jax.random.split(KEY, (100, 2))
    draw_windows = jax.jit(jax.vmap(partial(parts.draw_window, carriers=150, origins=75)))
    carriers, origins, refills = draw_windows(keys)
    for chosen, population, most in [(carriers, 150, 64), (origins, 75, 48)]:
        assert {len(set(row)) for row in chosen.tolist()} == {most}
        counts = np.bincount(np.ravel(chosen))
        assert len(counts) == population
        assert stats.chisquare(counts).pvalue > 0.01
    assert refills.shape == (100, 6, 64, 48)
    counts = np.bincount(np.ravel(refills))
    assert len(counts) == 64 * 48
    assert 0.001 < stats.chisquare(counts).pvalue < 0.999


@pytest.mark.parametrize("rows", [1, 2, 3, 7, 13, 16])
def test_the_network_sorts_every_column_of_zeros_and_ones(rows):
    bits = (np.arange(2**rows) >> np.arange(rows)[:, None] & 1).astype(np.float32)
    np.testing.assert_array_equal(jax.jit(sliced_jax.sort_columns)(bits), np.sort(bits, axis=0))


def some_laws():
    rng = np.random.default_rng(0)
    return rng.normal(size=(30, 3)), rng.integers(30, size=(2, 5, 6)), unit_directions(0, 4, 3)


@pytest.mark.parametrize("samples", [6, 70])
def test_the_sums_that_a_gpu_takes_are_those_of_the_literal_pairwise_mean(samples):
    atoms, _, directions = some_laws()
    laws = np.random.default_rng(1).integers(30, size=(2, 5, samples))
    found = jax.jit(sliced_jax._sums_by_pairs)(atoms, laws, directions) / (10 * samples * 4)
    np.testing.assert_allclose(
        found, [oracle.pairwise(atoms[x], directions) for x in laws], rtol=1e-5
    )


def test_the_distances_derivative_is_that_of_the_literal_pairwise_mean():
    atoms, laws, directions = some_laws()  # an atom occurs in several laws, and twice in some
    found = jax.jit(jax.jacfwd(sliced_jax.mean_pair_distance))(atoms, laws, directions)
    for index in np.ndindex(atoms.shape):
        nudge = np.zeros_like(atoms)
        nudge[index] = 1e-6
        for i, one in enumerate(laws):
            up, down = (oracle.pairwise(x[one], directions) for x in (atoms + nudge, atoms - nudge))
            assert found[i][index] == pytest.approx((up - down) / 2e-6, abs=1e-6)


def test_the_gradient_matches_finite_differences():
    positions, rng = bursting(), np.random.default_rng(1)
    with jax.enable_x64():
        slope = np.asarray(gradient(positions, KEY))
        assert slope.dtype == np.float64
        for nudge in rng.normal(0, 1e-9, (5, *positions.shape)):
            rise = score(positions + nudge, KEY) - score(positions - nudge, KEY)
            assert (slope * nudge).sum() == pytest.approx(float(rise) / 2, rel=1e-4, abs=0)


def test_still_or_coincident_carriers_have_a_finite_gradient():
    moving = bursting()
    half_still, twins = moving.copy(), moving[:, [0, 0, 1, 1, 6, 6, 7, 7]]
    half_still[:, 4:] = 0.5
    for positions in (half_still, twins):
        slope = gradient(positions, KEY)
        assert np.isfinite(slope).all()
        assert slope.any()
    for positions in (np.zeros_like(moving), moving[:, [0] * 8]):
        assert score(positions, KEY) == 0
        assert score(positions, KEY, eta=0.0) == 0
        np.testing.assert_array_equal(gradient(positions, KEY), 0)


def test_it_runs_under_vmap_and_jit_with_traced_options_and_no_call_to_the_host():
    free = np.stack([bursting(), bursting()[::-1]])
    keys, etas = jax.random.split(KEY), jnp.array([0.01, 0.1])

    def wrapped(positions, key, eta, period):
        return score(positions % period, key, eta=eta, period=period)

    arguments = (free, keys, etas, jnp.array([0.5, 0.7]))
    lowered = jax.jit(jax.vmap(wrapped)).lower(*arguments)
    assert "callback" not in lowered.as_text()
    alone = [score(x, key, eta=eta) for x, key, eta in zip(free, keys, etas.tolist(), strict=True)]
    np.testing.assert_allclose(lowered.compile()(*arguments), alone, rtol=1e-4)


def test_an_old_style_key_is_the_same_key():
    assert score(bursting(), jax.random.PRNGKey(0)) == score(bursting(), KEY)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_position_that_is_not_finite_gives_nan_wherever_it_is(bad):
    positions = bursting()
    positions[0, 3, 1] = bad
    assert np.isnan(score(positions, KEY))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"positions": np.zeros((44, 8))}, r"must be \(time, carrier, dimension\)"),
        ({"positions": np.zeros((44, 1, 2))}, "at least 2 carriers"),
        ({"positions": np.zeros((23, 8, 2))}, "take 24 frames, but there are 23"),
        ({"positions": np.zeros((44, 8, 2), complex)}, "positions must be real numbers"),
        ({"positions": "tracks.csv"}, "positions must be real numbers"),
        ({"key": 0}, "key must be a JAX random key"),
        ({"key": jax.random.split(KEY)}, "key must be one key"),
        ({"lag": 6}, "lag 6 does not fit a window of 9"),
        ({"lag": 0}, "lag must be a whole number"),
        ({"stride": 2.5}, "stride must be a whole number"),
        ({"window": jnp.array(9)}, "window sets the shapes"),
        ({"period": 0}, "period must be a finite length above 0, not 0"),
        ({"period": [1, np.inf]}, "period must be a finite length above 0, not inf"),
        ({"period": [1, 1, 1]}, "period lists 3 sides"),
        ({"eta": -1}, "eta must be a finite number, 0 or more"),
        ({"eta": "small"}, "eta must be real numbers"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(mspd.MspdError, match=message):
        mspd.jax_score(**{"positions": bursting(), "key": KEY, **SIZES} | changes)
