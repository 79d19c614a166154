import json

import numpy as np
import pytest
from matplotlib.image import imread

import mspd
from benchmarks import boards
from mspd.cli import main

FIELD = np.random.default_rng(0).random((80, 32, 48, 2))
FIELD[30:50, :16, :16] *= 5


def test_a_field_is_scored_as_the_means_of_its_patches():
    corners = [(row, column) for row in range(0, 30, 5) for column in range(0, 45, 5)]
    means = np.stack([FIELD[:, i : i + 5, j : j + 5].mean(axis=(1, 2)) for i, j in corners], axis=1)
    expected = mspd.score(means, keep_faults=True, surrogates=0)
    found = mspd.score_field(FIELD, patch=5, surrogates=0)
    for name in ("mspd", "delta_h", "organisation", "contribution"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-6)


def test_a_fields_score_is_free_of_units_and_masked_cells_hide_their_patch():
    values = FIELD[..., 0]
    plain = mspd.score_field(values, surrogates=0)
    assert (plain.patch, plain.carriers) == (2, 16 * 24)
    scaled = mspd.score_field(300 + 1e-5 * values, surrogates=0)
    np.testing.assert_allclose(scaled.mspd, plain.mspd, rtol=1e-4)
    coast = np.ma.masked_where(np.indices(values.shape)[2] == 0, values)
    assert mspd.score_field(coast, surrogates=0).carriers == 16 * 23


def test_a_field_that_is_uniform_but_for_rounding_scores_zero():
    values = (0.5 + 1e-7 * FIELD[..., 0]).astype(np.float32)
    result = mspd.score_field(values, surrogates=19)
    assert (result.mspd.max(), result.organisation.max(), result.finding) == (0, 0, "chance")


@pytest.mark.parametrize(("make", "expected"), [(boards.clouds, {0, 1}), (boards.storm, {4, 5, 6})])
def test_a_local_episode_is_organised_and_neighbours_that_move_together_are_not(make, expected):
    found = [mspd.score_field(make(seed), lags=[1], surrogates=19).finding for seed in range(6)]
    assert found.count("organised") in expected


@pytest.mark.parametrize("channels", [0, slice(None)])
def test_the_command_scores_a_field_as_the_function_does(channels, tmp_path, capsys):
    values, options = FIELD[..., channels], ["--field", "--patch", "4", "--surrogates", "99"]
    np.save(tmp_path / "field.npy", values)
    command = ["score", str(tmp_path / "field.npy"), *options]
    assert main([*command, "--json", "--plot", str(tmp_path / "field.png")]) == 0
    summary = json.loads(capsys.readouterr().out)
    result = mspd.score_field(values, patch=4, surrogates=99)
    assert (summary["mspd"], summary["verdict"]) == (result.mspd.max().item(), result.verdict)
    assert sorted(summary["events"][0]["tracks"]) == [12 * i + j for i, j in np.ndindex(4, 4)]
    assert imread(tmp_path / "field.png").std() > 0
    assert main(command) == 0
    assert capsys.readouterr().out.startswith("The patches differ")


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (FIELD[0, ..., 0], {}, "shape"),
        (np.moveaxis(FIELD, 3, 1), {}, "channels last"),
        (np.zeros((32, 32, 80)), {}, "--frame 3"),
        (FIELD, {"patch": 33}, "under 2 patches"),
        (FIELD * np.inf, {}, "infinite"),
        (FIELD * np.nan, {}, "NaN"),
    ],
)
def test_a_bad_field_is_refused(values, options, message):
    with pytest.raises(mspd.MspdError, match=message):
        mspd.score_field(values, **options)


def test_a_run_of_particles_is_scored_in_its_own_box():
    run = mspd.simulate(mspd.load_rule("boids"), 120)
    expected = mspd.score(run.observations.values, period=1, keep_faults=True, surrogates=0)
    for given in (run, run.observations):
        assert mspd.score(given, surrogates=0).identical(expected)
    with pytest.raises(mspd.MspdError, match=r"give it to mspd\.score"):
        mspd.score_lattice(run)


def test_a_run_of_life_is_scored_as_a_lattice():
    run = mspd.simulate(mspd.load_rule("life"), 64)
    expected = mspd.score_lattice(run.boards.values, surrogates=0)
    for given in (run, run.observations, run.boards):
        for score in (mspd.score, mspd.score_lattice):
            assert score(given, surrogates=0).identical(expected)
    for boards_as_tracks in (run.observations, run.observations.values, run.boards.values):
        with pytest.raises(mspd.MspdError, match="score_lattice"):
            mspd.score(boards_as_tracks, period=1)


@pytest.mark.parametrize("kind", ["lenia", "neural_ca"])
def test_a_run_of_a_field_is_scored_by_its_patches(kind):
    run = mspd.simulate(mspd.load_rule(kind), 80)
    side = round(run.sizes["carrier"] ** 0.5)
    field = run.observations.values.reshape(80, side, side, -1)
    expected = mspd.score_field(field, patch=1, lags=[1], surrogates=19)
    for given in (run, run.observations):
        assert mspd.score(given, lags=[1], surrogates=19).identical(expected)


def swimmers():
    """(x, y, heading) of swimmers, a third of which triple their speed for 30 frames."""
    random, speed = np.random.default_rng(0), np.full((200, 24, 1), 0.03)
    angle = random.uniform(-np.pi, np.pi, 24) + random.normal(0, 0.3, (200, 24)).cumsum(axis=0)
    speed[90:120, :8] *= 3
    paths = (speed * np.dstack([np.cos(angle), np.sin(angle)])).cumsum(axis=0)
    return np.dstack([random.uniform(0, 10, (24, 2)) + paths, angle])


@pytest.mark.parametrize(
    ("values", "options", "flags", "advice"),
    [
        (swimmers(), {"axes": [1, 2]}, "--axes 1,2", "axes=[1,2]"),
        (
            swimmers()[..., :2].swapaxes(1, 2),
            {"frame": 1, "track": 3},
            "--frame 1 --track 3",
            "frame=1 track=3",
        ),
    ],
)
def test_function_and_command_refuse_doubtful_axes_until_told(
    values, options, flags, advice, tmp_path, capsys
):
    np.save(path := str(tmp_path / "swimmers.npy"), values)
    with pytest.raises(mspd.MspdError) as refusal:
        mspd.score(values)
    assert advice in str(refusal.value)
    assert main(["score", path]) == 1
    assert flags in capsys.readouterr().err
    expected = mspd.score(swimmers()[..., :2], surrogates=19)
    assert expected.finding == "organised"
    assert mspd.score(values, surrogates=19, **options).identical(expected)
    assert main(["score", path, "--json", "--surrogates", "0", *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["mspd"] == expected.mspd.max().item()


def test_function_and_command_score_motion_along_one_axis(tmp_path, capsys):
    np.save(path := str(tmp_path / "line.npy"), values := swimmers()[..., :1])
    assert main(["score", path, "--json", "--surrogates", "0", "--plot", f"{path}.png"]) == 0
    expected = mspd.score(values, surrogates=0).mspd.max().item()
    assert json.loads(capsys.readouterr().out)["mspd"] == expected
