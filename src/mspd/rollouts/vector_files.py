"""One rule as a `.npy` file: a vector of floats, in mspd's layout or in the paper's authors'.

The layouts differ for Particle Life++ alone, where the authors put each layer's biases before its
weights. Their vector may also end in the search's lag coordinate, which is no part of the rule.
"""

from pathlib import Path
from typing import Literal

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.rule import checked_parameters
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from mspd.substrates.particle_life.world import ParticleLifeWorld
from mspd.substrates.world import World

Layout = Literal["mspd", "authors"]
AUTHORS_KINDS = ("flow_lenia", "particle_life")
"""The substrates whose rules the authors write to files."""
_MOST_BYTES = 1 << 28


def usual_layout(path: Path) -> Layout:
    """The authors name every rule's file `params.npy`."""
    return "authors" if path.name == "params.npy" else "mspd"


def read_vector(path: Path) -> np.ndarray:
    """The (parameter,) float32 numbers in a file. Nothing in it is unpickled."""
    try:
        stored = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError) as error:
        raise MspdError(f"{path} is not a .npy file of numbers: {error}") from None
    if stored.dtype.kind not in "fiub" or stored.squeeze().ndim > 1 or stored.nbytes > _MOST_BYTES:
        raise MspdError(
            f"{path} must hold one vector of numbers, not {stored.dtype} of shape {stored.shape}"
        )
    with np.errstate(over="ignore"):
        vector = np.array(stored, np.float32).ravel()
    if not np.isfinite(vector).all():
        raise MspdError(f"{path} is not finite at index {np.argmin(np.isfinite(vector))}")
    return vector


def world_for(vector: np.ndarray, world: World, layout: Layout) -> World:
    """The world in which a file's vector is read.

    The authors' Flow-Lenia rules hold no species, nor do those of release 0.2.0. Such a rule gets
    a copy of `world` in which the context draws the species, as it did where the rule was found.
    """
    if isinstance(world, FlowLeniaWorld) and (
        layout == "authors" or len(vector) != world.parameters
    ):
        return world.model_copy(update={"species": 0})
    return world


def fits(vector: np.ndarray, world: World, layout: Layout) -> bool:
    """Whether a file's vector has the length of a rule that can be read into this world."""
    extra = len(vector) - world_for(vector, world, layout).parameters
    if layout == "authors":
        return world.kind in AUTHORS_KINDS and extra in (0, 1)
    return extra == 0


def from_layout(vector: np.ndarray, world: World, layout: Layout) -> np.ndarray:
    """The rule that a file's vector stands for."""
    order = _order(world, layout)
    if not fits(vector, world, layout):
        raise MspdError(f"{world.title} takes {world.parameters} parameters, not {len(vector)}")
    return checked_parameters(world, vector[np.argsort(order)])


def to_layout(rule: np.ndarray, world: World, layout: Layout) -> np.ndarray:
    """The vector to write for a rule. The authors' layout has no room for Flow-Lenia's species."""
    return np.asarray(rule, np.float32)[_order(world_for(rule, world, layout), layout)]


def _order(world: World, layout: Layout) -> np.ndarray:
    """For each place in a file, the index of the parameter that stands there."""
    order = np.arange(world.parameters)
    if layout == "authors" and world.kind not in AUTHORS_KINDS:
        raise MspdError(f"the authors have no layout for {world.title}; use --layout mspd")
    if layout == "authors" and isinstance(world, ParticleLifeWorld):
        ends = np.cumsum([(inputs + 1) * outputs for inputs, outputs in world.layers])
        layers = zip(np.split(order, ends[:-1]), world.layers, strict=True)
        order = np.concatenate([np.roll(layer, biases) for layer, (_, biases) in layers])
    return order
