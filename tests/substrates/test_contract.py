import grimp
import numpy as np
import pytest

import mspd
from mspd.substrates.boids import Boids, BoidsWorld
from mspd.substrates.registry import KINDS
from mspd.substrates.simulator import simulator_of
from tests.presets import study_of

SOUND = BoidsWorld(particles=8, pixels=4).build()


@pytest.mark.parametrize("name", KINDS)
def test_every_built_in_substrate_keeps_the_contract(name):
    experiment = study_of().experiment(name)
    passed = mspd.check_substrate(
        experiment.world, perturbation=experiment.c2.perturbation, blocks=2
    )
    assert {"determinism", "save and resume", "batch independence", "constraint"} < set(passed)


class Unnamed(Boids):
    state_dims = {"positions": ("carrier", "axis")}  # noqa: RUF012


class Noisy(Boids):
    def start(self, parameters, seeds):
        state = super().start(parameters, seeds)
        return state | {"positions": np.random.default_rng().permuted(state["positions"], axis=1)}


class Forgetful(Boids):
    def record(self, parameters, state, seeds, **span):
        return super().record(
            parameters, state | {"velocities": -state["velocities"]}, seeds, **span
        )


class Crowded(Boids):
    def start(self, parameters, seeds):
        return super().start(parameters, seeds + len(seeds))


class Unshaken(Boids):
    def perturb(self, state, seeds, amount):
        return state


class Unconstrained(Boids):
    def disrupt(self, state, seeds, blocks):
        return state


@pytest.mark.parametrize(
    ("broken", "check"),
    [
        (Unnamed, "shapes"),
        (Noisy, "determinism"),
        (Forgetful, "save and resume"),
        (Crowded, "batch independence"),
        (Unshaken, "perturbation"),
        (Unconstrained, "constraint"),
    ],
)
def test_each_breach_is_named(broken, check, monkeypatch):
    def build(world):
        substrate = simulator_of(broken, world)
        substrate._programs = SOUND._programs  # one compilation serves all
        return substrate

    monkeypatch.setattr(BoidsWorld, "build", build)
    with pytest.raises(mspd.MspdError, match=f"Boids fails the check of {check}: "):
        mspd.check_substrate(SOUND.world, perturbation=0.01, blocks=2)


def test_a_substrate_that_was_not_built_says_so():
    with pytest.raises(mspd.MspdError, match="World's `build`"):
        Boids(SOUND.world).failed({})


def test_no_modules_of_the_substrates_import_each_other_in_a_circle():
    graph = grimp.build_graph("mspd", cache_dir=None)
    for module in graph.find_descendants("mspd.substrates"):
        for imported in graph.find_modules_directly_imported_by(module):
            assert not graph.chain_exists(imported, module)


def test_an_automaton_whose_cells_all_fire_has_no_noise_and_is_perturbed_for_its_futures():
    world = mspd.load_rule("neural_ca").world
    assert world.fire_rate == 1
    passed = mspd.check_substrate(world, perturbation=0.001)
    assert "noise" not in passed
    assert "perturbation" in passed
    entry = {"world": world.model_dump(mode="json"), "c2": True}
    assert study_of(changes={"substrates.own": entry}).experiment("own").c2.perturbation > 0


@pytest.mark.parametrize(
    "world",
    [
        {"kind": "neural_ca", "fire_rate": 1},
        {"kind": "flow_lenia", "mutation_probability": 0},
        {"kind": "flow_lenia", "mutation_scale": 0},
    ],
)
def test_futures_that_would_all_be_the_same_are_refused(world):
    entry = {"world": world, "c2": {"perturbation": 0}}
    with pytest.raises(mspd.MspdError, match=r"all futures of .* would be the same"):
        study_of(changes={"substrates.own": entry})
