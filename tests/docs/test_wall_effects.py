"""The measures of what walls do, on fields whose answers can be counted by eye."""

import numpy as np
import pytest

from docs.wall_effects import mass_moved, spread_of_mass
from mspd.substrates.flow_lenia.layout import Layout
from mspd.substrates.flow_lenia.world import FlowLeniaWorld


@pytest.mark.parametrize(
    ("destination", "share"),
    [
        ((0, 42, 85), 0),  # the middle block has rows and columns 42 to 85
        ((0, 41, 85), 1 / 4),
        ((0, 42, 86), 1 / 4),
        ((1, 60, 60), 1 / 4),  # another channel
    ],
)
def test_mass_has_moved_only_if_it_leaves_its_block_or_channel(destination, share):
    before = np.zeros((3, 128, 128))
    before[0, 60, 60] = 4
    after = before.copy()
    after[0, 60, 60] -= 1
    after[destination] += 1
    assert mass_moved(Layout(FlowLeniaWorld(), 3), before, after) == share


def test_the_spread_counts_the_fullest_cells_over_all_channels():
    mass = np.zeros((3, 4, 5))
    mass[0, 0, :4] = [5, 40, 20, 3]
    mass[1, 0, 2] = 12
    mass[2, 3, 4] = 20
    assert spread_of_mass(mass) == 3 / 20  # 40 + 32 + 20 of 100
