import numpy as np
import pytest
import xarray as xr
from PIL import Image

import mspd
from tests.rollouts import walkers

LIFE = mspd.make_world("life", size=8)
CONWAY = mspd.Rule(LIFE, LIFE.landmarks()["Life"], metric={"start": 4, "stop": 260})
GLIDER = np.pad([[0, 1, 0], [0, 0, 1], [1, 1, 1]], (0, 5))


@pytest.mark.parametrize("name", ["flow_lenia", "particle_life", "life", "walkers"])
def test_a_run_goes_on_bit_for_bit_also_from_a_file(name, tmp_path):
    walking = mspd.Rule(mspd.make_world(walkers.KIND), [0, 0])
    rule = walking if name == "walkers" else mspd.load_rule(name)
    whole = mspd.simulate(rule, 60, seed=4, every=2, pictures=3)
    mspd.simulate(rule, 20, seed=4).to_zarr(tmp_path / "run.zarr", zarr_format=2)
    rest = mspd.simulate(rule, 40, every=2, pictures=2, initial=xr.open_zarr(tmp_path / "run.zarr"))
    xr.testing.assert_identical(rest, whole.sel(step=slice(21, None), picture=[40, 60]))


def test_a_pattern_replaces_the_drawn_board_in_runs_scores_and_films(tmp_path):
    initial = {"board": GLIDER}
    run = mspd.simulate(CONWAY, 4, initial=initial)
    np.testing.assert_array_equal(run["state_board"], np.roll(GLIDER, (1, 1), (0, 1)))
    speeds = mspd.evaluate(CONWAY, seeds=[0, 1], initial=initial)["speed"]
    assert speeds.values.tolist() == [4 / 64] * 2  # two cells are born and two die in every step
    empty = {"board": np.zeros((8, 8))}
    film = mspd.film(CONWAY, tmp_path / "a.gif", steps=4, size=32, initial=empty)
    assert np.asarray(Image.open(film).convert("RGB")).max() < 32


def test_scores_from_an_earlier_run_are_those_of_a_later_start():
    rule = mspd.Rule(mspd.make_world(walkers.KIND, schedule="decay"), [0, 0])
    earlier = mspd.simulate(rule, 200, seed=3)
    later = mspd.evaluate(rule, seeds=[3], start=rule.metric.start + 200)
    xr.testing.assert_equal(mspd.evaluate(rule, seeds=[3], initial=earlier), later)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (
            {"cells": GLIDER},
            r"'cells' of shape \(8, 8\), .* holds board \(8, 8\) by \(row, column\)",
        ),
        ({"board": GLIDER[:3]}, r"'board' of shape \(3, 8\), .* holds board \(8, 8\)"),
        ({"board": GLIDER / 2}, "must be finite numbers that fit the type uint8"),
        ({"board": GLIDER * 255}, "must hold only 0 and 1"),
        (GLIDER, "a result of mspd.simulate or a dict of arrays"),
        (xr.Dataset({"board": (("row", "column"), GLIDER)}), "not a result of mspd.simulate"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(initial, message):
    with pytest.raises(mspd.MspdError, match=message):
        mspd.simulate(CONWAY, 1, initial=initial)
