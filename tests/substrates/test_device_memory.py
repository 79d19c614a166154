"""What a batch of worlds costs on a device."""

import jax
import numpy as np
import pytest

from mspd.substrates import simulator
from mspd.substrates.boids import BoidsWorld
from mspd.substrates.life.simulator import Life
from mspd.substrates.life.world import LifeWorld


def in_three_lanes(substrate, worlds):
    """The substrate as a GPU runs it, and the parameters, state and seeds of some worlds."""
    substrate.worlds_per_call = 3
    rng = np.random.default_rng(0)
    parameters = rng.integers(2, size=(worlds, substrate.world.parameters)).astype(np.float32)
    seeds = np.arange(worlds, dtype=np.uint32)
    return substrate, (parameters, substrate.start(parameters, seeds), seeds)


def boids():
    return BoidsWorld(particles=8, pixels=4).build()


@pytest.fixture
def memory(monkeypatch):
    """The compiler's account of memory for each call of a function that is jitted from now on."""
    accounts, jit = [], jax.jit

    def recording_jit(function, **options):
        jitted = jit(function, **options)

        def call(*arguments):
            accounts.append(jitted.lower(*arguments).compile().memory_analysis())
            return jitted(*arguments)

        return call

    monkeypatch.setattr(jax, "jit", recording_jit)
    return accounts


def test_a_long_recording_is_made_in_pieces_and_keeps_its_bits(memory, monkeypatch):
    substrate, worlds = in_three_lanes(boids(), 4)
    span = {"start": 5, "frames": 100, "every": 2}
    expected = substrate.record(*worlds, **span)
    whole = memory[-1].output_size_in_bytes
    memory.clear()
    monkeypatch.setattr(simulator, "_RECORDED_BYTES", 30 * 8 * 2 * 4)
    found = substrate.record(*worlds, **span)
    assert max(account.output_size_in_bytes for account in memory) < whole / 2
    jax.tree.map(np.testing.assert_array_equal, found, expected)


@pytest.mark.parametrize("build", [boids, lambda: Life(LifeWorld(size=32))], ids=["base", "life"])
@pytest.mark.parametrize("every", [1, 3, 9])
def test_a_run_that_is_cut_into_short_calls_keeps_its_bits(build, every, monkeypatch):
    substrate, worlds = in_three_lanes(build(), 3)
    expected, told = substrate.record(*worlds, start=5, frames=7, every=every), []
    monkeypatch.setattr(simulator, "_COST_OF_A_CALL", 4 * substrate.world.step_cost)
    found = substrate.record_batch(*worlds, 5, 7, every, told.append)
    assert (max(told), sum(told)) == (3 if every == 3 else 4, 7 * every)
    jax.tree.map(np.testing.assert_array_equal, found, expected)
