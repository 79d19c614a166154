import numpy as np
import pytest
from PIL import Image

import mspd
from mspd.cli import main
from mspd.films import video
from mspd.films.library import trace_chart
from mspd.films.painters import painter_for
from mspd.films.painters.particles import BoidsPainter, ParticleLeniaPainter
from mspd.films.playing import brightness_at, frame_steps, overlaid, play, trace_of
from mspd.rollouts import loading
from mspd.rollouts.initial import DRAWN
from mspd.substrates.life import notation
from mspd.substrates.particle_lenia import BASE
from mspd.substrates.registry import KINDS

SHORT = {"start": 20, "stop": 180, "window": 20, "stride": 10, "lags": [4]}


@pytest.fixture(scope="module")
def flock():
    world = mspd.make_world("boids", particles=24)
    return mspd.Rule(world, np.zeros(6), metric=SHORT, name="flock")


def frames_of(path):
    return np.array(list(video.read(path.read_bytes())))


def test_by_default_a_film_is_720_pixels_a_side(flock, tmp_path):
    frames = frames_of(mspd.film(flock, tmp_path / "a.mp4", steps=4))
    assert frames.shape == (4, 720, 720, 3)


def test_rules_play_side_by_side_and_the_seed_chooses_the_run(flock, tmp_path):
    other = mspd.Rule(flock.world, [0, 0, 2, 0, 0, 1])
    options = {"size": 101, "frames": 5, "steps": 180}
    alone = [frames_of(mspd.film(r, tmp_path / "a.mp4", **options)) for r in (flock, other)]
    reseeded = frames_of(mspd.film(flock, tmp_path / "a.mp4", seed=1, **options))
    both = frames_of(mspd.film([flock, other], tmp_path / "a.mp4", **options))[:, 26:127]

    def gap(a, b):
        return np.abs(a[:, :101, :101].astype(int) - b[:, :101, :101]).mean()

    assert gap(both, alone[0]) < gap(both, alone[1]) / 1.5
    assert gap(both[:, :, 105:], alone[1]) < gap(both[:, :, 105:], alone[0]) / 1.5
    assert gap(both, alone[0]) < gap(both, reseeded) / 1.5


def test_a_films_score_is_evaluates_however_long_the_film(flock):
    expected = float(mspd.evaluate(flock, seeds=[7])["mspd"][0])
    assert trace_of(flock, 7, 50).mspd == trace_of(flock, 7, 900).mspd == expected > 0
    (curve,) = trace_chart([flock], range(900), seed=7, wider=1, initial=DRAWN).curves
    assert f"MSPD {expected:.3g} in this run, steps 20 to 180" in curve.label


def test_a_long_trace_goes_on_window_by_window(flock):
    trace = trace_of(flock, 7, 400)
    np.testing.assert_array_equal(trace.steps, np.arange(30, 391, 10))
    seen = mspd.simulate(flock, 330, seed=7, every=2)["observations"].to_numpy()
    second = flock.metric.build(1.0).delta_h(seen[75:], 7, [4])[0]
    np.testing.assert_array_equal(trace.delta_h[15:30], second.clip(0))


def test_the_overlay_is_brightest_on_the_carrier_that_contributes_most(flock):
    seen = mspd.simulate(flock, 180, every=2)["observations"].to_numpy()
    contributions = flock.metric.build(1.0).contributions(seen, 0, 4)[8]
    places = (np.indices((4, 6)).reshape(2, -1).T + 0.5) / 6
    (levels,) = brightness_at([110], flock, 0)
    picture = np.asarray(overlaid(Image.new("RGB", (360, 360)), places, levels))
    brightness = picture[*(360 * places).astype(int).T].sum(axis=1)
    assert brightness[contributions.argmax()] == brightness.max() > 0
    assert np.corrcoef(brightness, contributions.clip(0))[0, 1] > 0.9


def test_frames_are_evenly_spaced_and_cost_no_memory(flock):
    steps = frame_steps([flock.world], 0, 2_000_000_000, 300)
    assert (len(steps), steps[-1], len(set(np.diff(steps)))) == (300, 2_000_000_000, 1)
    assert len(frame_steps([flock.world], 10, 1000, 24, exactly=True)) == 24
    assert next(play(flock, range(1, 2_000_000_000), seed=0, size=32)).size == (32, 32)


def test_a_rule_that_inverts_the_board_is_filmed_in_one_phase(monkeypatch):
    world = mspd.make_world("life", size=16)
    monkeypatch.setattr(type(world), "painter", None)
    rule = mspd.Rule(world, notation.to_parameters(notation.parse("B012345678/S")))
    steps = frame_steps([world], 0, 101, 23, exactly=True)
    pictures = np.array(list(play(rule, steps, seed=0, size=32)))
    assert (pictures == pictures[0]).all()
    # Without a painter, a film shows the substrate's own `draw`.
    drawn = mspd.simulate(rule, 101, pictures=1)["pictures"][0]
    np.testing.assert_array_equal(pictures[-1, ::2, ::2], drawn)


@pytest.mark.parametrize("kind", KINDS)
def test_every_substrate_has_a_painter_that_survives_a_blow_up(kind):
    world = loading.example(kind).world if kind in loading.examples() else mspd.make_world(kind)
    assert world.painter
    parameters = np.float32(world.centre(0))
    state = world.build().start(parameters[None], np.zeros(1, np.uint32))
    paint = painter_for(world, parameters, 90)
    assert np.asarray(paint(state)).std(axis=(0, 1)).max() > 5
    blown = {k: v * np.nan if v.dtype.kind == "f" else v for k, v in state.items()}
    assert paint(blown).size == (90, 90)


def test_particle_lenias_field_is_the_sum_over_its_particles():
    world, positions = mspd.make_world("particle_lenia"), np.random.default_rng(0).random((50, 2))
    field = ParticleLeniaPainter(world, np.zeros(6), 512).field(positions)
    cells = (np.indices(field.shape).reshape(2, -1).T + 0.5) / len(field)
    distance = world.side * np.linalg.norm((cells[:, None] - positions + 0.5) % 1 - 0.5, axis=2)
    expected = BASE[2] * np.exp(-(((distance - BASE[0]) / BASE[1]) ** 2)).sum(axis=1)
    np.testing.assert_allclose(field.ravel(), expected, atol=0.01 * expected.max())


def test_a_boid_points_where_it_flies(flock):
    state = {"positions": np.array([[0.25, 0.5]]), "velocities": np.array([[0.0, 1.0]])}
    picture = np.asarray(BoidsPainter(flock.world, flock.parameters, 800)(state))
    rows, columns = np.nonzero(picture.max(axis=2) > 100)
    assert rows.mean() == pytest.approx(200, abs=1)
    assert columns.max() - 400 > 400 - columns.min() > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rule": []}, "expected a rule"),
        ({"rule": "boids"}, "expected a rule"),
        ({"path": "a.avi"}, "must be a .gif or .mp4 file"),
        ({"path": "absent/a.mp4"}, "in a folder that exists"),
        ({"path": "a.gif", "fps": 60}, "fps must be a whole number from 1 to 50"),
        ({"size": 0}, "size must be"),
        ({"steps": 2**31}, "steps must be"),
        ({"start": 180}, "start must be"),
        ({"frames": 1}, "frames must be"),
        ({"seed": -1}, "a seed must be"),
        ({"wider": 0}, "enlarged by a number above 0"),
    ],
)
def test_bad_arguments_are_refused(flock, tmp_path, monkeypatch, changes, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mspd.MspdError, match=message):
        mspd.film(**{"rule": flock, "path": "a.mp4"} | changes)
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_to_is_refused_before_filming(flock, tmp_path, monkeypatch):
    monkeypatch.setattr(video.os, "access", lambda path, mode: path != tmp_path)
    with pytest.raises(mspd.MspdError, match="cannot be written to"):
        mspd.film(flock, tmp_path / "a.mp4")


def test_render_shows_an_example_alone_and_wider_unless_told_otherwise(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    calls, example = [], loading.example("boids")
    monkeypatch.setattr("mspd.films.library.film", lambda r, path, **o: calls.append((len(r), o)))
    assert main(["render", "boids"]) == 0
    assert main(["render", "boids", "--control", "--trace", "--wider=1", "--fps=12"]) == 0
    usual = {"steps": example.metric.stop, "start": example.first, "seed": example.seed}
    assert calls == [
        (1, usual | {"wider": example.wider, "trace": False}),
        (2, usual | {"wider": 1, "trace": True, "fps": 12}),
    ]
    assert example.wider > 1
    assert mspd.load_rule("boids").world == example.world
