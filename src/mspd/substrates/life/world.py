"""Settings of the Life-like automata."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mspd.settings import Count, Fraction, check_key
from mspd.substrates import run_lengths
from mspd.substrates.life import notation
from mspd.substrates.world import SearchDefaults, World


class LifeWorld(World):
    """A binary board on a torus, under one of the 2^18 birth/survival rules."""

    implementation = "mspd.substrates.life.simulator:Life"
    painter = "mspd.films.painters.grids:LifePainter"
    title = "Life-like CA"
    laws = "categorical"
    binary_parameters = True
    search_defaults = SearchDefaults(perturbation=0.01)

    kind: Literal["life"] = "life"
    size: Annotated[Count, Field(multiple_of=8)] = 64
    """The side of the board in cells, a multiple of 8. Multiples of 64 run fastest."""
    density: tuple[Fraction, Fraction] = (0.05, 0.4)
    """Each initial board draws its chance of a live cell uniformly from this range."""
    pattern: str | None = None
    """Cells in run-length encoding, such as `3o$o$bo!`. Every run then starts from them alone."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.density[0] > self.density[1]:
            raise ValueError(f"density: must be [lowest, highest], not {list(self.density)}")
        return self

    @model_validator(mode="after")
    def _pattern_fits(self) -> Self:
        if self.pattern is not None:
            check_key(
                "pattern", lambda text: run_lengths.check_fit(text, 1, self.size), self.pattern
            )
        return self

    @property
    def parameters(self) -> int:
        """The bits of a rule: birth and survival for each number of live neighbours."""
        return notation.BITS

    @property
    def carriers(self) -> int:
        """The number of cells."""
        return self.size**2

    @property
    def grid_cells(self) -> int:
        return self.size**2

    @property
    def step_cost(self) -> int:
        """A word holds 32 cells."""
        return self.grid_cells // 32

    def widened(self, factor: float) -> dict[str, Any]:
        """Return a larger board, whose side is rounded to a multiple of 8."""
        return {"size": 8 * round(factor * self.size / 8)}

    def check_blocks(self, blocks: int) -> None:
        """Raise `ValueError` unless each of the `blocks` × `blocks` regions keeps a free cell."""
        if not 1 <= blocks <= self.size // 2:
            raise ValueError(
                f"a board of size {self.size} has room for 1 to {self.size // 2} walled blocks "
                f"a side, not {blocks}"
            )

    def check_perturbation(self, amount: float) -> None:
        """Refuse a share of flipped cells outside (0, 1]."""
        if not 0 < amount <= 1:
            raise ValueError(f"the share of cells to flip must be in (0, 1], not {amount}")

    def landmarks(self) -> dict[str, np.ndarray]:
        """Well-known rules by name, as parameter vectors."""
        rules = {"Life": "B3/S23", "HighLife": "B36/S23", "Day & Night": "B3678/S34678"}
        return {name: notation.to_parameters(notation.parse(rule)) for name, rule in rules.items()}

    def describe(self, parameters: Any) -> str:
        """A rule in B/S notation."""
        return notation.spell(int(notation.to_codes(parameters)))
