import numpy as np
import pytest

from benchmarks import walkers
from mspd.scoring.options import Scoring
from mspd.scoring.quality import quality
from mspd.scoring.recording import prepare
from mspd.tracks.observations import from_array


def spread_out(steps=walkers.identical, seed=0):
    random = np.random.default_rng(seed)
    return steps(random).cumsum(axis=0) + random.uniform(100, 400, (walkers.CARRIERS, 2))


def faults(positions, **options):
    found = quality(prepare(from_array(positions), Scoring(**options)))
    return {each["kind"]: [tuple(case.values()) for case in each["cases"]] for each in found}


@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize("kind", ["identical", "persistent", "unequal", "drifting", "split"])
def test_sound_tracks_have_no_faults_even_in_whole_pixels(kind, decimals):
    found = [faults(spread_out(getattr(walkers, kind), seed).round(decimals)) for seed in range(10)]
    assert sum(map(bool, found)) <= 1


@pytest.mark.parametrize("period", [None, 300])
def test_each_fault_is_named_with_its_tracks_and_frames(period):
    positions = spread_out()
    positions[83:] += [6, -4]
    positions[50:, [3, 8]] = positions[50:, [8, 3]]
    positions[120:, 5] += 30
    positions[21:, 1] -= positions[30, 1] - positions[20, 1]
    positions[21:31, 1] = positions[20, 1]
    positions[100:107, 2] = np.linspace(positions[100, 2], positions[106, 2], 7)
    positions = positions.round(2)
    assert faults(positions % period if period else positions, period=period) == {
        "jump": [([], 83, 83)],
        "swap": [([3, 8], 50, 50)],
        "leap": [([5], 120, 120)],
        "held": [([1], 21, 30)],
        "straight": [([2], 101, 105)],
    }


def test_many_short_holds_are_not_taken_for_chance():
    positions = spread_out()
    for start in range(10, 150, 20):
        positions[start : start + 5, :12] = positions[start - 1, :12]
    assert len(faults(positions)["held"]) == 7 * 12
