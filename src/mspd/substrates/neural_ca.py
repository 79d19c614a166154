"""A neural cellular automaton: a grid whose cells are all updated by one small network.

It follows "Growing Neural Cellular Automata" (Mordvintsev, Randazzo, Niklasson and Levin 2020). A
cell perceives its channels and their two Sobel gradients. A network with one ReLU layer turns those
into an increment, which is applied with the chance `fire_rate`. A cell is emptied unless its 3 × 3
block has an alpha (channel 3) above 0.1 both before and after.

Unlike theirs, the grid is a torus, the last layer has no bias, the start is a square of noise, and
states are clipped to ±1, since no training keeps them bounded. The automaton of ASAL (Kumar et al.
2024) is a third model. docs/substrates.md compares them.

MSPD follows each cell, and treats its channels as its position: a "displacement" is a change of
state.
"""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from mspd.seeds import generator
from mspd.settings import Count, Fraction, Positive
from mspd.substrates.base import State, Substrate
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.walled_grid import WalledGridWorld
from mspd.substrates.world import SearchDefaults


class NeuralCAWorld(WalledGridWorld):
    """A grid of cells that one small network updates at random times."""

    implementation = "mspd.substrates.neural_ca:NeuralCA"
    painter = "mspd.films.painters.grids:NeuralCAPainter"
    title = "Neural CA"
    length_unit = "state units"
    wall = 2  # since a cell's survival depends on cells two away
    # With hundreds of parameters, many small mutations climb further than a few large ones.
    search_defaults = SearchDefaults(
        metric={"start": 150, "stop": 640, "window": 20, "stride": 10, "lags": [4]},
        spread=0.2,
        mutation=0.225,
        climbing=0.8,
    )

    kind: Literal["neural_ca"] = "neural_ca"
    size: Annotated[Count, Field(ge=4)] = 64
    """The side of the grid."""
    channels: Annotated[Count, Field(ge=4)] = 16
    """Numbers in a cell's state: red, green, blue, alpha, and the rest hidden."""
    hidden: Count = 128
    """Units in the network's hidden layer."""
    fire_rate: Fraction = 0.5
    """The chance that a cell is updated in a step."""
    step_size: Positive = 1.0
    """The network's output is multiplied by this before it is added to a cell."""

    @property
    def parameters(self) -> int:
        """The number of the first layer's weights and biases, and the second layer's weights."""
        return self.hidden * (4 * self.channels + 1)

    @property
    def stochastic(self) -> bool:  # type: ignore[override]
        """Whether chance decides which cells are updated."""
        return 0 < self.fire_rate < 1

    @property
    def step_cost(self) -> int:
        """Every cell runs the network."""
        return self.grid_cells * (1 + self.parameters // 512)

    def centre(self, seed: int) -> np.ndarray:
        """Where a search starts: a random first layer and a second of zeros, which does nothing."""
        inputs, vector = 3 * self.channels, np.zeros(self.parameters, np.float32)
        first = generator(seed, "neural_ca/centre").normal(0, inputs**-0.5, inputs * self.hidden)
        vector[: len(first)] = first
        return vector

    def widened(self, factor: float) -> dict[str, Any]:
        """A larger grid, in which the initial square of noise grows too."""
        return {"size": round(factor * self.size)}

    @property
    def lattice(self) -> tuple[int, int]:
        return self.size, self.size


def _beside(field: jax.Array, axis: int) -> tuple[jax.Array, jax.Array]:
    """For every cell, the previous and the next cell's values along an axis of the torus."""
    return jnp.roll(field, 1, axis), jnp.roll(field, -1, axis)


def _sobel(cells: jax.Array, axis: int) -> jax.Array:
    """The Sobel gradient of (row, column, channel) cells along an axis, in the same shape."""
    before, after = _beside(sum(_beside(cells, 1 - axis)) + 2 * cells, axis)
    return (after - before) / 8


def _alive(cells: jax.Array) -> jax.Array:
    """(row, column, 1): whether a cell or one of its eight neighbours has an alpha above 0.1."""
    mature = cells[..., 3:4] > 0.1
    for axis in (0, 1):
        mature |= jnp.logical_or(*_beside(mature, axis))
    return mature


class NeuralCA(Substrate[NeuralCAWorld]):
    """The simulator of the automaton. In its state, `open` is false where a wall stands."""

    state_dims: ClassVar[dict[str, tuple[str, ...]]] = {
        "cells": ("row", "column", "channel"),
        "open": ("row", "column"),
    }

    def decode(self, parameters: jax.Array) -> Any:
        """Split the parameter vector into the network's arrays.

        They are the (3 · channel, hidden) first weights, the (hidden,) biases and the (hidden,
        channel) second weights.
        """
        rows, inputs = parameters.reshape(-1, self.world.hidden), 3 * self.world.channels
        return rows[:inputs], rows[inputs], rows[inputs + 1 :].T

    def init(self, rule: Any, key: jax.Array) -> State:
        """Fill a central square, half as wide as the grid, with uniform noise from 0 to 1."""
        size = self.world.size
        noise = jax.random.uniform(key, (size, size, self.world.channels))
        line = abs(jnp.arange(size) + 0.5 - size / 2) < size / 4
        return {
            "cells": noise * jnp.outer(line, line)[..., None],
            "open": jnp.ones((size, size), bool),
        }

    def step(self, rule: Any, state: State, key: jax.Array) -> State:
        """Update a random share of the cells, then empty those that are dead or under a wall."""
        (first, bias, second), cells = rule, state["cells"]
        seen = jnp.concatenate([cells, _sobel(cells, 0), _sobel(cells, 1)], axis=-1)
        increment = jax.nn.relu(seen @ first + bias) @ second
        fired = jax.random.bernoulli(key, self.world.fire_rate, (*cells.shape[:2], 1))
        updated = (cells + self.world.step_size * fired * increment).clip(-1, 1)
        kept = _alive(cells) & _alive(updated) & state["open"][..., None]
        return state | {"cells": updated * kept}

    def observe(self, state: State) -> jax.Array:
        """(cell, channel): the states of all cells, row by row."""
        return state["cells"].reshape(-1, self.world.channels)

    def draw(self, state: State) -> jax.Array:
        """Draw a (row, column, 3) picture of the first three channels, with dead cells black."""
        return (state["cells"][..., :3] + 1) / 2 * _alive(state["cells"])

    def extinct(self, state: State) -> jax.Array:
        """Whether every cell is empty."""
        return ~state["cells"].any()

    def perturb(self, state: State, seeds: np.ndarray, amount: float) -> State:
        """Multiply each value by 1 plus Gaussian noise of standard deviation `amount`."""
        shape = state["cells"].shape[1:]
        noise = [generator(seed, "neural_ca/noise").normal(1, amount, shape) for seed in seeds]
        return state | {"cells": (state["cells"] * np.array(noise, np.float32)).clip(-1, 1)}

    def disrupt(self, state: State, seeds: np.ndarray, blocks: int) -> State:
        """Empty the cells that the walls stand on."""
        return state | {"cells": state["cells"] * self.world.open_cells(blocks)[..., None]}

    def confine(
        self, parameters: np.ndarray, state: State, seeds: np.ndarray, *, blocks: int, **span: int
    ) -> State:
        """Run `steps` steps while the walls between `blocks` × `blocks` regions stay empty."""
        walled = state | {"open": state["open"] & self.world.open_cells(blocks)}
        return state | {"cells": self.advance(parameters, walled, seeds, **span)["cells"]}
