"""Settings of the Life-like automata."""

from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mspd.settings import Count, Fraction, check_key, require
from mspd.substrates import run_lengths
from mspd.substrates.life import notation
from mspd.substrates.walled_grid import WalledGridWorld
from mspd.substrates.world import SearchDefaults


class LifeWorld(WalledGridWorld):
    """A binary board on a torus, under one of the 2^18 birth/survival rules."""

    implementation = "mspd.substrates.life.simulator:Life"
    painter = "mspd.films.painters.grids:LifePainter"
    title = "Life-like CA"
    laws = "categorical"
    binary_parameters = True
    wall = 1
    search_defaults = SearchDefaults(perturbation=0.01)

    kind: Literal["life"] = "life"
    size: Annotated[Count, Field(multiple_of=8)] = 64
    """The side of the board in cells, a multiple of 8. Multiples of 64 run fastest."""
    density: tuple[Fraction, Fraction] = (0.05, 0.4)
    """Each initial board draws its chance of a live cell uniformly from this range."""
    pattern: str | None = None
    """Cells in run-length encoding, such as `3o$o$bo!`. Every run then starts from them alone."""

    @model_validator(mode="after")
    def _start_fits(self) -> Self:
        lowest, highest = self.density
        require(lowest <= highest, f"density: must be [lowest, highest], not {[lowest, highest]}")
        if self.pattern is not None:
            fits = partial(run_lengths.check_fit, full=1, size=self.size)
            check_key("pattern", fits, self.pattern)
        return self

    @property
    def parameters(self) -> int:
        """The bits of a rule: birth and survival for each number of live neighbours."""
        return notation.BITS

    @property
    def step_cost(self) -> int:
        """A word holds 32 cells."""
        return self.grid_cells // 32

    def widened(self, factor: float) -> dict[str, Any]:
        """Return a larger board, whose side is rounded to a multiple of 8."""
        return {"size": 8 * round(factor * self.size / 8)}

    def check_perturbation(self, amount: float) -> None:
        """Refuse a share of flipped cells outside (0, 1]."""
        require(0 < amount <= 1, f"the share of cells to flip must be in (0, 1], not {amount}")

    def landmarks(self) -> dict[str, np.ndarray]:
        """Well-known rules by name, as parameter vectors."""
        rules = {"Life": "B3/S23", "HighLife": "B36/S23", "Day & Night": "B3678/S34678"}
        return {name: notation.to_parameters(notation.parse(rule)) for name, rule in rules.items()}

    def describe(self, parameters: Any) -> str:
        """A rule in B/S notation."""
        return notation.spell(int(notation.to_codes(parameters)))
