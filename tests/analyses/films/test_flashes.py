import numpy as np
import pytest
from PIL import Image, ImageSequence

from mspd.analyses.films import clip
from mspd.analyses.films.film import Curve, Film
from mspd.analyses.films.flashes import FRAMES_PER_SECOND, without_flashes
from mspd.analyses.films.gif import save_film
from mspd.substrates.life import notation


def luminance(pictures):
    """(frame,) means of WCAG's relative luminance."""
    levels = pictures / 255
    light = np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    return (light @ [0.2126, 0.7152, 0.0722]).mean(axis=(1, 2))


def flashes_per_second(pictures):
    """Pairs of opposing changes of luminance by 0.1 or more."""
    changes, rising, low, high = 0, None, np.inf, -np.inf
    for value in luminance(pictures):
        low, high = min(low, value), max(high, value)
        if (value - low >= 0.1 and rising is not True) or (high - value >= 0.1 and rising != False):  # noqa: E712
            changes, rising = changes + 1, bool(value - low >= 0.1 and rising is not True)
            low = high = value
    return changes / 2 / len(pictures) * FRAMES_PER_SECOND


def blinking(period):
    pictures = np.zeros((48, 12, 12, 3), np.uint8)
    pictures[np.arange(48) % period == 0, :4, :4] = 255
    return pictures


@pytest.mark.parametrize("period", [2, 3])
def test_a_blinking_corner_stops_flashing(period):
    assert flashes_per_second(blinking(period)[:, :4, :4]) > 3
    calm = without_flashes(blinking(period))
    assert flashes_per_second(calm[:, :4, :4]) <= 2
    assert np.abs(np.diff(luminance(calm[:, :4, :4]))).max() < 0.05


def test_stripes_that_swap_are_calmed_though_their_mean_is_constant():
    stripes = 255 * (np.indices((20, 12, 12, 3))[[0, 2]].sum(axis=0) % 2).astype(np.uint8)
    assert np.abs(np.diff(luminance(without_flashes(stripes)[:, :, :1]))).max() < 0.13


def test_a_calm_film_is_left_alone():
    pictures = np.zeros((20, 24, 24, 3), np.uint8)
    pictures[np.arange(20), np.arange(20), 3] = (250, 120, 7)
    np.testing.assert_array_equal(without_flashes(pictures), pictures)


def test_no_gif_strobes(tmp_path):
    pictures = np.zeros((1, 12, 4, 4, 3), np.uint8)
    pictures[:, ::2] = 255
    steps = np.arange(12)
    save_film(
        Film("", [""], pictures, [Curve("ΔH", steps, steps)], "", steps[None]), [tmp_path / "a.gif"]
    )
    with Image.open(tmp_path / "a.gif") as film:
        assert 1000 / film.info["duration"] <= FRAMES_PER_SECOND
        frames = np.array([frame.convert("RGB") for frame in ImageSequence.Iterator(film)])
    assert len(frames) == 12
    assert np.abs(np.diff(luminance(frames[:, 150:200, 290:330]))).max() < 0.1


def test_a_rule_that_inverts_the_board_is_filmed_in_one_phase():
    inverting = notation.to_parameters(notation.parse("B012345678/S")).tolist()
    own = {"parameters": [inverting], "titles": [""]}
    (pictures,) = clip.load_clip("life").model_copy(update=own).play(23).pictures
    assert len(pictures) == 23
    assert (pictures == pictures[0]).all()
