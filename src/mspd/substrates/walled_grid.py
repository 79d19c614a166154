"""What Life and the neural automaton share: a torus of cells, across which C5 puts walls."""

from typing import ClassVar

import numpy as np

from mspd.errors import MspdError
from mspd.settings import Count
from mspd.substrates.world import World


class WalledGridWorld(World):
    """A square grid whose cells are the carriers."""

    wall: ClassVar[int]
    """How many cells thick a wall must be for no change to cross it."""

    size: Count

    @property
    def carriers(self) -> int:
        """The number of cells, all of which are observed."""
        return self.size**2

    @property
    def grid_cells(self) -> int:
        return self.size**2

    def check_blocks(self, blocks: int) -> None:
        """Refuse walls unless each of the `blocks` × `blocks` regions keeps an open cell."""
        most = self.size // (self.wall + 1)
        if not 1 <= blocks <= most:
            raise MspdError(f"there is room for 1 to {most} walled blocks a side, not {blocks}")

    def open_cells(self, blocks: int) -> np.ndarray:
        """(row, column): false on the walls, which begin at ⌊i · size / blocks⌋. 1 means none."""
        self.check_blocks(blocks)
        line = np.ones(self.size, bool)
        if blocks > 1:
            line[np.arange(blocks)[:, None] * self.size // blocks + np.arange(self.wall)] = False
        return np.outer(line, line)
