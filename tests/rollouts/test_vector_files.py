import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

import mspd
from mspd.cli import main
from mspd.rollouts import loading, vector_files
from mspd.substrates.particle_life.world import split
from mspd.substrates.registry import world_of


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("lag_coordinate", [[], [0.7]])
def test_the_authors_file_is_a_flattened_flax_network(tmp_path, lag_coordinate):
    world, generator = world_of({"kind": "particle_life"}), np.random.default_rng(0)
    layers = {
        f"Dense_{i}": {"kernel": generator.normal(size=shape), "bias": generator.random(shape[1])}
        for i, shape in enumerate(world.layers)
    }
    flat = np.asarray(ravel_pytree(layers)[0])
    np.save("params.npy", np.append(flat, lag_coordinate))
    found = mspd.load_rule(tmp_path / "params.npy", world="particle_life", layout="authors")
    rule = found.parameters
    assert found.world == world
    for (weights, biases), layer in zip(split(world, rule), layers.values(), strict=True):
        np.testing.assert_allclose(weights, layer["kernel"], rtol=1e-6)
        np.testing.assert_allclose(biases, layer["bias"], rtol=1e-6)
    np.testing.assert_array_equal(vector_files.to_layout(rule, world, "authors"), flat)


@pytest.mark.parametrize("name", loading.examples())
def test_every_example_is_exported_and_read_back(name):
    example = mspd.load_rule(name)
    assert example.world.kind == {"evolving": "flow_lenia"}.get(name, name)
    for layout in ["mspd", "authors"] if name == "particle_life" else ["mspd"]:
        assert main(["render", name, "--export", "rule.npy", "--layout", layout]) == 0
        found = mspd.load_rule("rule.npy", world=example.world, layout=layout)
        np.testing.assert_array_equal(found.parameters, example.parameters)


def test_a_flow_lenia_rule_with_no_species_plays_in_a_world_that_has_some():
    world = world_of({"kind": "flow_lenia", "species": 2})
    np.save("old.npy", np.arange(110))
    found = mspd.load_rule("old.npy", world=world, layout="mspd")
    assert (found.world.species, found.parameters.tolist()) == (0, list(range(110)))
    written = vector_files.to_layout(np.arange(128), world, "authors")
    np.testing.assert_array_equal(written, np.arange(110))


@pytest.mark.parametrize("file", ["params.npy", "best.npy"])
def test_a_files_name_never_decides(file):
    rule = mspd.load_rule("particle_life")
    assert main(["render", "particle_life", "--export", file]) == 0
    np.testing.assert_array_equal(np.load(file), rule.parameters)
    with pytest.raises(mspd.MspdError, match="neither their world nor their layout"):
        mspd.load_rule(file)
    with pytest.raises(mspd.MspdError, match="in which order"):
        mspd.load_rule(file, world=rule.world)


def test_a_vector_is_filmed_in_a_kinds_default_world(monkeypatch):
    filmed = []
    monkeypatch.setattr("mspd.films.library.film", lambda rules, *_, **__: filmed.extend(rules))
    np.save("a.npy", np.arange(111))
    assert main(["render", "a.npy", "--world", "flow_lenia", "--layout", "authors"]) == 0
    assert [rule.world for rule in filmed] == [mspd.make_world("flow_lenia")]


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (np.zeros(18), [], "holds 18 numbers, but neither their world nor their layout"),
        (np.zeros(311), ["--like", "particle_life"], "give --layout"),
        (np.zeros(6), ["--like", "boids", "--world", "boids"], "give one of them"),
        (np.zeros(7), ["--like", "boids"], "Boids takes 6 parameters, not 7"),
        (np.zeros(6), ["--like", "boids", "--layout", "authors"], "have no layout for Boids"),
        (np.full(18, 0.5), ["--world", "life"], "must each be 0 or 1"),
        (np.array([0, 1e300, 0, 0, 0, 0]), ["--world", "boids"], "parameter 1 is not finite"),
        (np.zeros((2, 3)), [], "must hold one vector of numbers"),
        (np.array([{}]), [], "is not a .npy file of numbers"),
        (b"", [], "is not a .npy file of numbers"),
        (None, [], "rule.npy"),
        (np.zeros(18), ["--world", "life", "--members", "1"], "has only member 0"),
        (np.zeros(18), ["--export", "out.npy"], "needs a store or an example"),
    ],
)
def test_a_bad_rule_file_is_refused_in_one_line(tmp_path, capsys, content, arguments, message):
    if isinstance(content, bytes):
        (tmp_path / "rule.npy").write_bytes(content)
    elif content is not None:
        np.save("rule.npy", content)
    assert main(["render", "rule.npy", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--export", "rule.txt"], "must be a .npy file"),
        (["--export", "rule.npy", "--members", "0", "1"], "must name one"),
        (["--export", "rule.npy", "-o", "film.gif"], "takes no --output"),
        (["--like", "boids"], "are for a .npy file"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(tmp_path, capsys, arguments, message):
    assert main(["render", "life", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
