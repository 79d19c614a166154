"""Settings of Flow-Lenia. Lengths are in cells."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mspd.errors import MspdError
from mspd.settings import Count, Fraction, NonNegative, Positive, Whole, require
from mspd.substrates.world import SearchDefaults, World

_DEPARTURES = {
    "species": "{} species' kernel weights in its rule",
    "sigma": "sigma {:g}",
    "tracer_jitter": "tracer jitter {:g} × sigma",
    "mutation_probability": "mutation probability {:g}",
    "mutation_scale": "mutation scale {:g}",
    "dt": "time step {:g}",
    "max_flow": "flow limit {}",
    "empty_cells": "empty cells that {} their fields",
}
"""The keys that change the dynamics, rather than their size, and a caption's words for each."""


class FlowLeniaWorld(World):
    """Three channels of mass A and nine internal fields P, on a square grid with walls."""

    implementation = "mspd.substrates.flow_lenia.simulator:FlowLenia"
    painter = "mspd.films.painters.grids:FlowLeniaPainter"
    title = "Flow-Lenia"
    futures_only = ("wall_padding",)
    length_unit = "cells"
    passive_carriers = True
    search_defaults = SearchDefaults(
        metric={"start": 200, "stop": 1000, "window": 32, "stride": 16, "lags": [8]}, spread=3.0
    )

    kind: Literal["flow_lenia"] = "flow_lenia"
    size: Annotated[Count, Field(ge=4)] = 128
    """The side of the grid."""
    dt: Positive = 0.2
    """The time step: mass moves by dt times the flow."""
    sigma: Positive = 0.2
    """The half-width of the box that a cell's mass is spread over at each step."""
    max_flow: Count = 5
    """The paper's d_d: each component of the flow is clipped to max_flow − sigma."""
    patches: Count = 4
    """Random square patches in the initial state."""
    patch_size: Count = 20
    """The side of an initial patch."""
    species: Whole = 0
    """How many vectors of internal fields P the rule holds, at nine more parameters each. The
    patches take them in turn. With 0, as in the paper, the context draws each patch's P. Only the
    initial state reads them, so controls, which start from their winner's state, share its P."""
    mutation_probability: Fraction = 0.05
    """The chance that a step ends with a mutation."""
    mutation_size: Count = 40
    """The side of the square whose internal fields a mutation shifts."""
    mutation_scale: NonNegative = 1.0
    """The standard deviation of that shift."""
    tracers: Count = 8192
    """Passive tracers, which are the carriers that the metric follows."""
    tracer_jitter: Fraction = 1.0
    """The largest random kick that a tracer gets in a step, as a share of sigma. With 0, tracers
    only follow the flow. It has no effect on the mass."""
    empty_cells: Literal["shifted", "keep"] = "shifted"
    """P of a cell that receives no mass: that of the cell max_flow further along both axes, as in
    the authors' code, or its own."""
    wall_padding: Whole = 5
    """Cells of zeros around each block while C5's walls stand."""

    @property
    def parameters(self) -> int:
        return 110 + 9 * self.species

    @property
    def carriers(self) -> int:
        return self.tracers

    @property
    def grid_cells(self) -> int:
        return self.size**2

    @property
    def stochastic(self) -> bool:  # type: ignore[override]
        """Whether there are mutations. The tracers' noise does not reach the mass."""
        return self.mutation_probability > 0 and self.mutation_scale > 0

    @property
    def flow_limit(self) -> float:
        """The bound on a component of the flow, and on a component of dt times the flow."""
        return self.max_flow - self.sigma

    @property
    def reach(self) -> int:
        """How many cells away, along each axis, mass can land in one step."""
        return max(1, math.ceil(min(self.dt, 1) * self.flow_limit + self.sigma - 0.5))

    def block_size(self, blocks: int) -> int:
        """The smallest side of `blocks` blocks that cover the grid with equal margins at its ends.

        An even number of blocks on an odd grid leaves one more cell at the far end.
        """
        side = -(-self.size // blocks)
        return side + (blocks % 2) * ((side * blocks - self.size) % 2)

    def widened(self, factor: float) -> dict[str, Any]:
        """Patches, tracers and mutations keep their sizes, and their numbers grow with the area."""
        area = factor**2
        return {
            "size": round(factor * self.size),
            "patches": max(1, round(area * self.patches)),
            "tracers": round(area * self.tracers),
            "mutation_probability": min(1.0, area * self.mutation_probability),
        }

    def neutral(self) -> Self:
        return self.model_copy(update={"mutation_scale": 0.0})

    def departures(self) -> list[str]:
        """Return a phrase for each setting of the dynamics that is not the paper's."""
        return [
            words.format(getattr(self, key))
            for key, words in _DEPARTURES.items()
            if getattr(self, key) != FlowLeniaWorld.model_fields[key].default
        ]

    def place(self, observation: np.ndarray) -> np.ndarray:
        return observation / self.size

    def check_blocks(self, blocks: int) -> None:
        if blocks < 1:
            raise MspdError(f"there must be at least one block, not {blocks}")
        side = self.block_size(blocks)
        margin = (side * blocks - self.size + 1) // 2
        if side - margin < 2:
            raise MspdError(
                f"{blocks} × {blocks} blocks on a grid of size {self.size} leave some of them "
                "less than 2 cells wide"
            )

    def check_perturbation(self, amount: float) -> None:
        require(amount == 0, "must be 0 for Flow-Lenia, whose futures differ by their mutations")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for key in ("patch_size", "mutation_size"):
            side = getattr(self, key)
            require(side <= self.size, f"{key}: {side} exceeds size ({self.size})")
        require(self.species <= self.patches, f"species: must be at most patches ({self.patches})")
        require(self.sigma < self.max_flow, f"sigma: must be less than max_flow ({self.max_flow})")
        require(2 * self.sigma <= self.size, f"sigma: must be at most half of size ({self.size})")
        return self
