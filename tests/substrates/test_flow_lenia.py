"""Both kernels against the authors' step, the literal oracle, and the contract's exactness."""

from functools import cache
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import special

from mspd.errors import MspdError
from mspd.substrates.flow_lenia import draws, fields, rule
from mspd.substrates.flow_lenia.layout import Layout, gumbel
from mspd.substrates.flow_lenia.simulator import FlowLenia
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from mspd.substrates.simulator import init_key, step_key
from tests.oracles import flow_lenia as oracle

REFERENCE = np.load(Path(__file__).parents[1] / "reference" / "flow_lenia_step.npz")
PARAMETERS = np.random.default_rng(0).normal(0, 0.3, (1, 110)).astype(np.float32)
SEEDS = np.array([7], np.uint32)


def world_of(size, **settings):
    scaled = {"patch_size": size // 3, "mutation_size": size // 3, "mutation_probability": 0.5}
    return FlowLeniaWorld(size=size, **({"tracers": 200} | scaled | settings))


# Compiling for JAX takes seconds, so its tests share these worlds and the shapes of their calls.
SMALL = world_of(32)
LARGE = world_of(fields.DENSE_PERIOD + 4, empty_cells="keep")
FAR = world_of(13, dt=0.9, sigma=0.7, max_flow=2)
SPECIES = world_of(24, sigma=0.6, patches=5, species=2, tracer_jitter=0.25)
both = pytest.mark.parametrize("kernel", ["jax", "numba"])


@cache
def build(world, kernel):
    substrate = FlowLenia(world, kernel=kernel)
    assert substrate.kernel == kernel
    return substrate


def last(field):
    return np.moveaxis(np.asarray(field[0], float), 0, -1)


def first(field):
    return np.moveaxis(field, (0, 1), (-2, -1))


def state_of(world, *, tracers=None, seed=1):
    """Mass and tracers everywhere, on the walls too, but for one empty square."""
    random, size = np.random.default_rng(seed), world.size
    count = world.tracers if tracers is None else tracers
    A = random.uniform(0, 1, (1, 3, size, size)) ** 4 * 2.5
    A[..., size // 4 : 3 * size // 4, size // 2 :] = 0
    position = random.uniform(world.sigma, size - world.sigma, (1, count, 2))
    floats = {"A": A, "P": random.normal(size=(1, 9, size, size)), "position": position}
    ids = np.arange(count, dtype=np.int32)[None] * 3
    return {name: x.astype(np.float32) for name, x in floats.items()} | {"id": ids}


def salt_of(step):
    return np.asarray(jax.random.key_data(step_key(SEEDS[0], step)))


def oracle_inputs(world, state):
    """The arguments of the oracle's step, and the first step of the run that has a mutation."""
    step = next(t for t in range(1, 99) if draws.mutation(world, salt_of(t)).happens)
    decoded = rule.decode(PARAMETERS[0].astype(float))._asdict()
    noise = np.stack([gumbel(move, world.size) for move in oracle.moves(world)])
    mutation = draws.mutation(world, salt_of(step))
    return (world, decoded, last(state["A"]), last(state["P"]), noise, mutation), step


def assert_same(a, b, names=("A", "P", "position", "id")):
    for name in names:
        np.testing.assert_array_equal(a[name], b[name], err_msg=name)


@pytest.mark.parametrize("case", ["case0_", "case1_"])
def test_rule_and_flow_match_the_authors(case):
    decoded = rule.decode(REFERENCE[case + "offsets"])
    for name, value in decoded._asdict().items():
        np.testing.assert_allclose(value, REFERENCE[case + name], rtol=1e-5)
    kernels = np.fft.fftshift(rule.convolution_kernels(decoded, 32), axes=(1, 2))
    np.testing.assert_allclose(kernels, first(REFERENCE[case + "kernels"]), atol=3e-8)
    F = flow_of(decoded, *(first(REFERENCE[case + name]) for name in "AP"))
    np.testing.assert_allclose(F, first(REFERENCE[case + "F"]), atol=1e-4)
    A, P = (REFERENCE[case + name].astype(float) for name in "AP")
    literal = oracle.flow(SMALL, decoded._asdict(), A, P)
    np.testing.assert_allclose(literal, REFERENCE[case + "F"], atol=1e-4)


@jax.jit
def flow_of(decoded, A, P):
    U = fields.convolve(Layout(SMALL), rule.spectra(decoded, 32), A)
    return fields.flow(Layout(SMALL), decoded, U, A, P)


@both
@pytest.mark.parametrize("case", ["case0_", "case1_"])
def test_step_matches_the_authors(kernel, case):
    quiet = next(t for t in range(99) if not draws.mutation(SMALL, salt_of(t)).happens)
    state = state_of(SMALL) | {name: first(REFERENCE[case + name])[None] for name in "AP"}
    offsets = REFERENCE[case + "offsets"][None]
    after = build(SMALL, kernel).advance(offsets, state, SEEDS, start=quiet, steps=1)
    np.testing.assert_allclose(last(after["A"]), REFERENCE[case + "A_next"], atol=5e-5)
    empty = REFERENCE[case + "A_next"].sum(axis=-1) == 0
    assert REFERENCE[case + "P_next"][empty].any()
    np.testing.assert_array_equal(last(after["P"])[empty], REFERENCE[case + "P_next"][empty])


@pytest.mark.parametrize(
    ("kernel", "world"),
    [("jax", world) for world in (SMALL, LARGE, FAR)]
    + [("numba", world_of(size)) for size in (11, 17, 26, 32, 48, 54, 64, 128)]
    + [("numba", LARGE)]
    + [("numba", world_of(20, dt=0.15, sigma=0.8, tracer_jitter=0))],
    ids=lambda value: getattr(value, "size", value),
)
def test_step_matches_the_oracle(kernel, world):
    state = state_of(world)
    inputs, step = oracle_inputs(world, state)
    A, P, F = oracle.step(*inputs)
    noise = draws.tracer_noise(salt_of(step), state["id"][0])
    after = build(world, kernel).advance(PARAMETERS, state, SEEDS, start=step, steps=1)
    np.testing.assert_allclose(last(after["A"]), A, atol=3e-4)
    np.testing.assert_allclose(last(after["P"]), P, atol=1e-5)
    expected = oracle.advect(world, A, F, state["position"][0].astype(float), noise)
    np.testing.assert_allclose(after["position"][0], expected, atol=1e-4)


def test_mass_that_reaches_further_runs_on_jax(monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", "numba")
    assert (SMALL.reach, FAR.reach) == (1, 2)
    assert SMALL.build().kernel == "numba"
    assert FAR.build().kernel == "jax"


@pytest.mark.parametrize("world", [SMALL, LARGE], ids=["small", "large"])
@both
def test_a_run_ignores_its_tracers_and_its_cuts(kernel, world):
    substrate, state = build(world, kernel), state_of(world)
    whole = substrate.advance(PARAMETERS, state, SEEDS, start=900, steps=300)
    assert np.abs(whole["A"] - state["A"]).max() > 1
    np.testing.assert_allclose(whole["A"].sum(axis=(2, 3)), state["A"].sum(axis=(2, 3)), rtol=1e-5)
    assert whole["A"].min() >= 0

    cut = substrate.advance(PARAMETERS, state, SEEDS, start=900, steps=0)
    assert_same(cut, state)
    middle = substrate.advance(PARAMETERS, cut, SEEDS, start=900, steps=51)
    assert_same(substrate.advance(PARAMETERS, middle, SEEDS, start=951, steps=249), whole)

    kept = np.array([[199, 3, 50, 4, 17]])
    thinned = substrate.thin(state, kept)
    end, paths = substrate.record(PARAMETERS, thinned, SEEDS, start=900, frames=100, every=3)
    assert_same(end, substrate.thin(whole, kept))
    np.testing.assert_array_equal(paths[:, 16], middle["position"][:, kept[0]])
    np.testing.assert_array_equal(paths[:, -1], end["position"])

    bare = substrate.thin(state, np.zeros((1, 0), int))
    assert_same(substrate.advance(PARAMETERS, bare, SEEDS, start=900, steps=300), whole, "AP")
    assert_same(state, state_of(world))


def test_blocks_of_keys_join_up():
    substrate, state = build(SMALL, "numba"), state_of(SMALL)
    whole, paths = substrate.record(PARAMETERS, state, SEEDS, start=0, frames=300, every=7)
    for start in range(0, 2100, 700):
        state = substrate.advance(PARAMETERS, state, SEEDS, start=start, steps=700)
        np.testing.assert_array_equal(paths[:, start // 7 + 99], state["position"])
    assert_same(state, whole)


def test_kernels_start_alike():
    a, b = (build(SMALL, kernel).start(PARAMETERS, SEEDS) for kernel in ("jax", "numba"))
    for name, dims in build(SMALL, "jax").state_dims.items():
        assert (a[name].dtype, a[name].ndim) == (b[name].dtype, 1 + len(dims))
        np.testing.assert_allclose(a[name], b[name], atol=1e-4, err_msg=name)
    row, column = a["position"][0].astype(int).T
    assert (a["A"][0].sum(axis=0)[row, column] > 0).all()


@both
def test_species_and_weaker_jitter_match_the_oracle(kernel):
    """The start takes a first step from the patches, and the next step moves tracers too."""
    offsets = np.random.default_rng(3).normal(0, 2, (2, 9)).astype(np.float32)
    parameters = np.append(PARAMETERS, offsets)[None]
    base = rule.species_fields(np.zeros(128, np.float32), 2)
    species = special.expit(special.logit(base) + offsets)
    salt = np.asarray(jax.random.key_data(init_key(SEEDS[0])))
    A, P = draws.patches(SPECIES, salt, species)
    inputs, step = oracle_inputs(SPECIES, {"A": A[None], "P": P[None]})
    A, P, _ = oracle.step(*inputs[:-1], draws.mutation(SPECIES, salt))
    substrate = build(SPECIES, kernel)
    state = substrate.start(parameters, SEEDS)
    np.testing.assert_allclose(last(state["A"]), A, atol=3e-4)
    np.testing.assert_allclose(last(state["P"]), P, atol=1e-5)

    A, P, F = oracle.step(*oracle_inputs(SPECIES, state)[0])
    noise = draws.tracer_noise(salt_of(step), state["id"][0])
    after = substrate.advance(parameters, state, SEEDS, start=step, steps=1)
    expected = oracle.advect(SPECIES, A, F, state["position"][0].astype(float), noise)
    np.testing.assert_allclose(after["position"][0], expected, atol=1e-4)
    with pytest.raises(MspdError, match="takes 128 parameters"):
        substrate.start(PARAMETERS, SEEDS)


def test_lanes_hold_independent_worlds():
    substrate = FlowLenia(SMALL, kernel="jax")
    substrate.worlds_per_call = 3
    rows = np.array([0, 1, 2, 0])
    parameters = PARAMETERS * np.float32([[1], [-1], [0]])[rows]
    seeds = (SEEDS + rows).astype(np.uint32)
    state = jax.tree.map(lambda *x: np.concatenate(x), *(state_of(SMALL, seed=i) for i in rows))
    one = substrate.advance(parameters, state, seeds, start=0, steps=1)
    alone = build(SMALL, "numba").advance(parameters, state, seeds, start=0, steps=1)
    for name in one:
        np.testing.assert_allclose(one[name], alone[name], atol=3e-4, err_msg=name)
    end = substrate.advance(parameters, one, seeds, start=1, steps=199)
    assert_same(end, substrate.advance(parameters, state, seeds, start=0, steps=200))
    assert_same(*({name: x[row] for name, x in end.items()} for row in (0, 3)))


@pytest.mark.parametrize(
    ("kernel", "world", "blocks", "core"),
    [
        ("jax", SMALL, 3, 12),
        ("numba", SMALL, 3, 12),
        ("numba", world_of(48), 3, 16),
        ("numba", world_of(44), 2, 22),
        ("numba", world_of(35, wall_padding=2), 2, 18),
        ("numba", world_of(20, wall_padding=0, empty_cells="keep"), 2, 10),
    ],
    ids=lambda value: getattr(value, "size", value),
)
def test_walled_step_matches_the_oracle(kernel, world, blocks, core):
    state = state_of(world, tracers=0)
    inputs, step = oracle_inputs(world, state)
    A, P = oracle.walled_step(*inputs, blocks=blocks, core=core)
    confine = build(world, kernel).confine
    after = confine(PARAMETERS, state, SEEDS, start=step, steps=1, blocks=blocks)
    np.testing.assert_allclose(last(after["A"]), A, atol=3e-4)
    np.testing.assert_allclose(last(after["P"]), P, atol=1e-5)


@both
def test_walls_keep_blocks_apart(kernel):
    def confine(state, start, steps):
        substrate = build(SMALL, kernel)
        return substrate.confine(PARAMETERS, state, SEEDS, start=start, steps=steps, blocks=3)

    def masses(state):
        rows = np.add.reduceat(state["A"].astype(float), [0, 10, 22], axis=2)
        return np.add.reduceat(rows, [0, 10, 22], axis=3)

    state = state_of(SMALL, tracers=0)
    state["A"][0, 1, :10, :10] = 0
    end = confine(state, 0, 200)
    np.testing.assert_allclose(masses(end), masses(state), rtol=2e-5)
    assert_same(confine(confine(state, 0, 77), 77, 123), end)

    state["A"][..., 12, 3] += 1
    changed = confine(state, 0, 200)
    for name in "AP":
        differs = changed[name] != end[name]
        assert differs[..., 10:22, :10].any()
        differs[..., 10:22, :10] = False
        assert not differs.any()


@pytest.mark.parametrize("empty_cells", ["shifted", "keep"])
def test_the_zeros_of_walls_spread_through_empty_cells_unless_those_keep_their_fields(empty_cells):
    world = world_of(32, empty_cells=empty_cells, mutation_probability=0)
    substrate, state = build(world, "numba"), state_of(world, tracers=0)
    state["A"][:] = 0
    free = substrate.advance(PARAMETERS, state, SEEDS, start=0, steps=20)
    walled = substrate.confine(PARAMETERS, state, SEEDS, start=0, steps=20, blocks=2)
    assert free["P"].all()
    assert (walled["P"] == 0).mean() == (1 if empty_cells == "shifted" else 0)


@both
def test_a_channel_that_would_leave_whole_stays(kernel):
    state = state_of(SMALL, tracers=0)
    state["A"][:] = 0
    state["A"][0, :2, 9, 5] = 3
    state["A"][0, 1, 8, 5] = 9
    after = build(SMALL, kernel).confine(PARAMETERS, state, SEEDS, start=0, steps=1, blocks=3)
    np.testing.assert_array_equal(after["A"][0, 0], state["A"][0, 0])


@both
def test_a_blown_up_world_fails(kernel):
    substrate, state = build(SMALL, kernel), state_of(SMALL)
    dead = state | {"A": 0 * state["A"]}
    broken = substrate.advance(PARAMETERS * np.nan, state, SEEDS, start=0, steps=3)
    bare = substrate.thin(state, np.zeros((1, 0), int))
    walled = substrate.confine(PARAMETERS * np.nan, bare, SEEDS, start=0, steps=3, blocks=3)
    assert [substrate.failed(s)[0] for s in (state, bare, dead, broken, walled)] == [0, 0, 1, 1, 1]


def test_render_is_mass_times_the_first_fields():
    state = state_of(SMALL)
    expected = np.clip(last(state["A"]).sum(-1, keepdims=True) * last(state["P"])[..., :3], 0, 1)
    np.testing.assert_allclose(build(SMALL, "numba").render(state)[0], 255 * expected, atol=0.501)


def test_bad_calls_are_refused():
    substrate, state = build(SMALL, "numba"), state_of(SMALL)
    with pytest.raises(MspdError, match="no tracers"):
        substrate.confine(PARAMETERS, state, SEEDS, start=0, steps=1, blocks=3)
    with pytest.raises(MspdError, match="blocks"):
        substrate.confine(
            PARAMETERS, state_of(SMALL, tracers=0), SEEDS, start=0, steps=1, blocks=20
        )
    with pytest.raises(MspdError, match="out of 200"):
        substrate.thin(state, np.array([[200]]))
    with pytest.raises(MspdError, match="A has shape"):
        substrate.advance(PARAMETERS, state_of(FAR), SEEDS, start=0, steps=1)
    with pytest.raises(MspdError, match="110"):
        substrate.start(np.zeros((1, 111), np.float32), SEEDS)
