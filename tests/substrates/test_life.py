from functools import cache

import jax
import numpy as np
import pytest
from scipy import stats

from mspd.errors import MspdError
from mspd.substrates.life import notation
from mspd.substrates.life.world import LifeWorld
from mspd.substrates.simulator import Simulator
from tests.oracles import life as oracle

SIZE = 16


@pytest.fixture(params=["numba", "jax"])
def kernel(request, monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", request.param)
    return request.param


@cache
def life(size=SIZE, lanes=1):
    substrate = LifeWorld(size=size).build()
    substrate.worlds_per_call = lanes
    return substrate


def worlds(count, size=SIZE):
    """Random rules on boards of every density, so that all 18 cases occur."""
    random = np.random.default_rng(0)
    parameters = notation.to_parameters(random.integers(notation.RULES, size=count))
    boards = random.random((count, size, size)) < np.linspace(0.1, 0.9, count)[:, None, None]
    return parameters, {"board": boards.astype(np.uint8)}, np.arange(count, dtype=np.uint32)


def pattern(*cells):
    board = np.zeros((SIZE, SIZE), np.uint8)
    board[tuple(np.transpose(cells))] = 1
    return board


def after(rule, board, steps):
    parameters, seeds = notation.to_parameters([notation.parse(rule)]), np.zeros(1, np.uint32)
    state = life().advance(parameters, {"board": board[None]}, seeds, start=0, steps=steps)
    return state["board"][0]


def test_a_glider_moves_diagonally_and_laps_the_torus(kernel):
    glider = pattern((0, 1), (1, 2), (2, 0), (2, 1), (2, 2))
    for moves in (1, 7, SIZE):
        expected = np.roll(glider, (moves, moves), axis=(0, 1))
        np.testing.assert_array_equal(after("B3/S23", glider, 4 * moves), expected)


def test_a_blinker_blinks_across_the_corner(kernel):
    blinker = pattern((0, -1), (0, 0), (0, 1))
    np.testing.assert_array_equal(after("B3/S23", blinker, 1), blinker.T)
    np.testing.assert_array_equal(after("B3/S23", blinker, 2), blinker)


def test_the_replicator_makes_eight_copies(kernel):
    seed = pattern((7, 7), (7, 8), (8, 7), (9, 9))
    copies = sum(np.roll(seed, (4 * d, 4 * r), axis=(0, 1)) for d, r in oracle.MOORE if d or r)
    np.testing.assert_array_equal(after("B1357/S1357", seed, 4), copies)


def test_a_domino_of_seeds_dies_into_two(kernel):
    expected = pattern((4, 5), (4, 6), (6, 5), (6, 6))
    np.testing.assert_array_equal(after("B2/S", pattern((5, 5), (5, 6)), 1), expected)


def test_day_and_night_treats_both_colours_alike(kernel):
    board = worlds(3)[1]["board"][1]
    day, night = after("B3678/S34678", board, 9), after("B3678/S34678", 1 - board, 9)
    assert 0 < day.mean() < 1
    np.testing.assert_array_equal(night, 1 - day)


def test_birth_from_nothing_strobes_unless_a_full_board_survives(kernel):
    empty = np.zeros((SIZE, SIZE), np.uint8)
    assert [after("B0/S", empty, steps).mean() for steps in range(4)] == [0, 1, 0, 1]
    assert [after("B0/S8", empty, steps).mean() for steps in range(4)] == [0, 1, 1, 1]


@pytest.mark.parametrize(("size", "lanes"), [(8, 1), (24, 1), (48, 3), (64, 1), (96, 1), (192, 3)])
def test_random_rules_match_the_oracle(kernel, size, lanes):
    parameters, state, seeds = worlds(8, size)
    substrate = life(size, lanes)
    last, packed = substrate.record(parameters, state, seeds, start=0, frames=3, every=2)
    codes = notation.to_codes(parameters)
    expected = np.stack([oracle.run(*both, 6) for both in zip(state["board"], codes, strict=True)])
    assert substrate.kernel == kernel
    assert packed.dtype == last["board"].dtype == np.uint8
    np.testing.assert_array_equal(packed, np.packbits(expected[:, 1::2], -1, bitorder="little"))
    np.testing.assert_array_equal(last["board"], expected[:, -1])


def test_the_generic_rollout_agrees_with_the_packed_one(monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", "jax")
    arguments = (*worlds(3), 0, 3, 2)
    generic = jax.device_get(Simulator.step_batch(life(lanes=3), *arguments))
    np.testing.assert_equal(jax.device_get(life().step_batch(*arguments)), generic)


def test_a_run_resumes_exactly_and_leaves_its_input_alone(kernel):
    parameters, state, seeds = worlds(4)
    end, whole = life().record(parameters, state, seeds, start=0, frames=5, every=1)
    middle = life().advance(parameters, state, seeds, start=0, steps=2)
    resumed = life().record(parameters, middle, seeds, start=2, frames=3, every=1)
    np.testing.assert_equal(resumed, (end, whole[:, 2:]))
    np.testing.assert_equal(life().advance(parameters, state, seeds, start=0, steps=0), state)
    np.testing.assert_equal(state, worlds(4)[1])


def test_a_board_depends_on_its_seed_alone():
    parameters, seeds = worlds(4)[0], np.array([7, 2, 7, 5], np.uint32)
    boards = life().start(parameters, seeds)["board"]
    alone = [life(lanes=3).start(parameters[:1], seed[None])["board"][0] for seed in seeds]
    np.testing.assert_array_equal(boards, alone)
    assert (boards[0] != boards[1]).any()


def test_each_board_draws_its_own_density():
    parameters, _, seeds = worlds(200)
    densities = life(64).start(parameters, seeds)["board"].mean(axis=(1, 2))
    assert stats.kstest(densities, stats.uniform(0.05, 0.35).cdf).pvalue > 0.01


def test_live_cells_are_white_pixels():
    state = worlds(2)[1]
    np.testing.assert_array_equal(life().render(state), np.stack([255 * state["board"]] * 3, -1))


def test_a_dead_board_has_not_failed():
    assert life().failed({"board": np.zeros((2, SIZE, SIZE), np.uint8)}).tolist() == [False, False]


@pytest.mark.parametrize(("amount", "flips"), [(1e-9, 1), (0.01, 41), (1, 4096)])
def test_a_perturbation_flips_distinct_sites(amount, flips):
    _, state, seeds = worlds(3, 64)
    flipped = life(64).perturb(state, seeds, amount)["board"] != state["board"]
    assert flipped.sum(axis=(1, 2)).tolist() == [flips] * 3


def test_the_flips_follow_the_seed():
    state = worlds(3)[1]
    flipped = life().perturb(state, np.array([4, 9, 4], np.uint32), 0.1)["board"] ^ state["board"]
    assert (flipped[0] == flipped[2]).all()
    assert (flipped[0] != flipped[1]).any()


def test_walls_are_dead_from_the_start_and_after_every_step(kernel):
    def walled(board):
        board = board.copy()
        board[..., [0, 5, 10], :] = board[..., [0, 5, 10]] = 0
        return board

    parameters, state, seeds = worlds(6)
    expected = walled(state["board"])
    state = life().disrupt(state, seeds, 3)
    np.testing.assert_array_equal(state["board"], expected)
    for _ in range(5):
        expected = walled(np.stack(list(map(oracle.step, expected, notation.to_codes(parameters)))))
    confined = life(lanes=3).confine(parameters, state, seeds, start=0, steps=5, blocks=3)
    np.testing.assert_array_equal(confined["board"], expected)


@pytest.mark.parametrize(("blocks", "escapes"), [(1, True), (2, False)])
def test_a_change_stays_in_its_region(kernel, blocks, escapes):
    parameters = notation.to_parameters([notation.parse("B1357/S1357")] * 2)
    board, seeds = worlds(3)[1]["board"][1], np.zeros(2, np.uint32)
    state = life().disrupt({"board": np.stack([board, board ^ pattern((1, 7))])}, seeds, blocks)
    ends = life().confine(parameters, state, seeds, start=0, steps=7, blocks=blocks)["board"]
    difference = ends[0] != ends[1]
    inside = difference[1:8, 1:8].sum()
    assert inside > 0
    assert (difference.sum() > inside) == escapes


def test_one_block_is_no_intervention(kernel):
    parameters, state, seeds = worlds(4)
    np.testing.assert_equal(life().disrupt(state, seeds, 1), state)
    np.testing.assert_equal(
        life().confine(parameters, state, seeds, start=0, steps=5, blocks=1),
        life().advance(parameters, state, seeds, start=0, steps=5),
    )


def test_bad_worlds_are_refused():
    parameters, state, seeds = worlds(2)
    with pytest.raises(MspdError, match="0 or 1"):
        life().advance(parameters / 2, state, seeds, start=0, steps=1)
    with pytest.raises(MspdError, match="shape"):
        life(64).advance(parameters, state, seeds, start=0, steps=1)
