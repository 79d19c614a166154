"""From a parameter vector to a rule (table B.9), its convolution kernels and its species.

The vector holds offsets from fixed logits: the paper's 110, and then nine for each species.

`R` is a scalar; `r`, `m` and `s` are (convolution,); `a`, `b` and `w` are (convolution, ring).
The functions take NumPy or JAX arrays, and return the same kind.
"""

import json
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from mspd import seeds
from mspd.errors import MspdError

CHANNELS, CONVOLUTIONS = 3, 9
"""Convolution k reads channel k // 3."""
TARGETS = ((0, 1, 6), (2, 3, 4), (5, 7, 8))
"""The convolutions whose growth each channel sums."""
PAPER_PARAMETERS = 110
"""The length of the paper's vector. Its last coordinate, for food, has no effect."""


class Rule(NamedTuple):
    """The shapes of the convolution kernels and their growth curves, in the parameters' order."""

    R: Any
    r: Any
    m: Any
    s: Any
    a: Any
    b: Any
    w: Any


@cache
def _base() -> tuple[np.ndarray, list[tuple[int, ...]]]:
    """The base rule's logits, lower bounds and ranges as (3, 109), and its parts' shapes."""
    data = json.loads((resources.files(__package__) / "base_rule.json").read_text("utf-8"))
    parts = []
    for name in Rule._fields:
        low, high = data["bounds"][name]
        value = np.ravel(data[name])
        parts.append(np.broadcast_arrays(np.log((value - low) / (high - value)), low, high - low))
    shapes = [np.shape(data[name]) for name in Rule._fields]
    return np.concatenate(parts, axis=1).astype(np.float32), shapes


def _sigmoid(x: Any) -> Any:
    xp = x.__array_namespace__()
    return 1 / (1 + xp.exp(xp.minimum(-x, 80)))


def decode(parameters: Any) -> Rule:
    """Return the rule that a parameter vector begins with."""
    xp, ((logit, low, span), shapes) = parameters.__array_namespace__(), _base()
    values = low + span * _sigmoid(logit + parameters[: len(logit)])
    parts = xp.split(values, np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1])
    return Rule(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))


def species_fields(parameters: Any, species: int) -> Any:
    """Return the (species, convolution) internal fields P that a parameter vector holds.

    They lie between 0 and 1, like those that the paper's contexts draw. Offsets of 0 give one fixed
    uniform draw, so that the base rule's species already differ from one another.
    """
    length = PAPER_PARAMETERS + CONVOLUTIONS * species
    if parameters.shape != (length,):
        raise MspdError(f"Flow-Lenia takes {length} parameters, not {parameters.shape}")
    logits = seeds.generator(0, "flow_lenia species").logistic(size=(species, CONVOLUTIONS))
    offsets = parameters[PAPER_PARAMETERS:].reshape(species, CONVOLUTIONS)
    return _sigmoid(logits.astype(np.float32) + offsets)


def convolution_kernels(rule: Rule, period: int) -> Any:
    """(convolution, period, period), centred on [0, 0] of a torus, each summing to 1."""
    offset = np.minimum(np.arange(period), period - np.arange(period))
    distance = np.hypot(offset[:, None], offset).astype(np.float32)
    scaled = distance / ((rule.R + 15) * rule.r)[:, None, None]
    a, b, w = (x.T[:, :, None, None] for x in (rule.a, rule.b, rule.w))
    rings = b * scaled.__array_namespace__().exp(-((scaled - a) ** 2) / w)
    values = _sigmoid(-10 * (scaled - 1)) * (rings[0] + rings[1] + rings[2])
    return values / values.sum(axis=(1, 2), keepdims=True)


def spectra(rule: Rule, period: int) -> Any:
    """The Fourier transforms of `convolution_kernels`, which are real because those are even."""
    return rule.r.__array_namespace__().fft.fft2(convolution_kernels(rule, period)).real
