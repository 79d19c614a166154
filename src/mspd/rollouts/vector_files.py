"""One rule as a `.npy` file: a vector of floats, in mspd's layout or in the paper's authors'.

Such a file says neither which world nor which layout it has, so both must be given. In Particle
Life++, the authors put each layer's biases before its weights. In Flow-Lenia, they have no species.
Their vector may also end in the search's lag coordinate, which is no part of the rule.
"""

from pathlib import Path
from typing import Literal, get_args

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.rule import RuleSet, checked_parameters
from mspd.substrates.flow_lenia.world import FlowLeniaWorld
from mspd.substrates.particle_life.world import ParticleLifeWorld
from mspd.substrates.world import World

Layout = Literal["mspd", "authors"]
AUTHORS_KINDS = ("flow_lenia", "particle_life")
"""The substrates whose rules the authors write to files."""
_MOST_BYTES = 1 << 28


def is_vector_file(path: Path) -> bool:
    """Whether a path names a `.npy` file."""
    return path.suffix.lower() == ".npy"


def read_rule(path: Path, like: RuleSet | None, layout: Layout | None) -> RuleSet:
    """The rule in a file, with the world, the estimator and the context of `like`.

    The layout may be None for a world that has only mspd's.
    """
    vector = _read_vector(path)
    if like is None:
        raise MspdError(
            f"{path} holds {len(vector)} numbers, but neither their world nor their layout; give "
            "--world KIND or --like STORE, and --layout (in Python, world= and layout=)"
        )
    if layout not in get_args(Layout) and (layout or like.world.kind in AUTHORS_KINDS):
        raise MspdError(
            f"{path} does not say in which order it holds the parameters of {like.world.title}; "
            "give --layout (in Python, layout=): 'mspd' if mspd exported it, or 'authors' if it "
            "comes from the paper's code or from ASAL"
        )
    layout = layout or "mspd"
    world = _world_for(vector, like.world, layout)
    order = _order(world, layout)
    if len(vector) - world.parameters not in ((0, 1) if layout == "authors" else (0,)):
        raise MspdError(f"{world.title} takes {world.parameters} parameters, not {len(vector)}")
    rule = checked_parameters(world, vector[np.argsort(order)])
    own = {
        "world": world,
        "titles": [f"{path.stem} {world.describe(rule)}".strip()],
        "parameters": [rule.tolist()],
        "initial": None,
    }
    return like.model_copy(update=own)


def _read_vector(path: Path) -> np.ndarray:
    """The (parameter,) numbers in a file. Nothing in it is unpickled."""
    try:
        stored = np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError, EOFError) as error:
        raise MspdError(f"{path} is not a .npy file of numbers: {error}") from None
    if stored.dtype.kind not in "fiub" or stored.squeeze().ndim > 1 or stored.nbytes > _MOST_BYTES:
        raise MspdError(
            f"{path} must hold one vector of numbers, not {stored.dtype} of shape {stored.shape}"
        )
    return np.array(stored).ravel()


def _world_for(vector: np.ndarray, world: World, layout: Layout) -> World:
    """The world in which a file's vector is read.

    The authors' Flow-Lenia rules hold no species, nor do those of release 0.2.0. Such a rule gets
    a copy of `world` in which the context draws the species, as it did where the rule was found.
    """
    if isinstance(world, FlowLeniaWorld) and (
        layout == "authors" or len(vector) != world.parameters
    ):
        return world.model_copy(update={"species": 0})
    return world


def to_layout(rule: np.ndarray, world: World, layout: Layout) -> np.ndarray:
    """The vector to write for a rule. The authors' layout has no room for Flow-Lenia's species."""
    return np.asarray(rule, np.float32)[_order(_world_for(rule, world, layout), layout)]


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
