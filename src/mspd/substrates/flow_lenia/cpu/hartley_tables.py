"""Tables for a fast Hartley transform of any length: the rows that each stage combines.

The length is factored as by Cooley and Tukey, in whichever of two ways costs less: two stages of
small dense blocks, or one such stage and then butterflies of radix 4. Blocks of 8 can be summed
with fewer operations, as octets. The tables hold each row as its offset in a strip.

The choice decides how sums are rounded, so a change to `_cost` changes every rollout.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mspd.substrates.flow_lenia.cpu.simd import ROW
from mspd.substrates.flow_lenia.layout import hartley

_GROUP = 4
Dense = tuple[np.ndarray, np.ndarray, np.ndarray]
"""A matrix with a label for each row and each column. It is 0 where the two labels differ."""


class HartleyTables(NamedTuple):
    """The stages of one transform.

    A group is up to four output rows that are weighted sums of the same input rows, its terms.
    """

    stages: np.ndarray
    """(stage, 4): the start and end of its groups, and of its butterflies."""
    groups: np.ndarray
    """(group, 7): its output rows, the start and end of its terms, and how many rows it has."""
    inputs: np.ndarray
    """(term,): the input row."""
    weights: np.ndarray
    """(term, 4): its weight in each output row."""
    butterflies: np.ndarray
    """(butterfly, 16): the rows of frequencies k and −k in four inputs, then in four outputs."""
    twiddles: np.ndarray
    """(butterfly, 6): the cosine and sine that turn each of the last three inputs."""
    octets: np.ndarray
    """(octet, 8): the inputs of the first stage's transforms, if these are of length 8."""
    octet_scale: np.float32
    """The factor that keeps the whole transform orthogonal."""


def _first(period: int, p: int, inputs: int) -> Dense:
    """The first stage: a transform of length p for the rows of each remainder mod period / p."""
    q, index, matrix = period // p, np.arange(period), np.zeros((period, period))
    for residue in range(q):
        matrix[residue * p : (residue + 1) * p, residue::q] = hartley(p)
    return matrix[:, :inputs], index // p, index[:inputs] % q


def _butterflies(period: int, p: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Merge transforms of length p, four at a time. This doubles their norm."""
    count, four = period // (4 * p), np.arange(4)[:, None]
    for residue in range(count):
        for k in range(p // 2 + 1):
            inputs = (residue + count * four) * p + np.array([k, -k]) % p
            outputs = residue * 4 * p + (k + p * four) * [1, -1] % (4 * p)
            angle = 2 * np.pi * k * four[1:] / (4 * p)
            yield np.ravel([inputs, outputs]), np.hstack([np.cos(angle), np.sin(angle)]).ravel()


def _tabulate(dense: list[Dense], merges: list[int], spare: int) -> HartleyTables:
    """Tables for the `dense` stages, then for a stage of butterflies at each length in `merges`."""
    stages: list[list[int]] = []
    groups: list[list[int]] = []
    inputs: list[int] = []
    weights: list[np.ndarray] = []
    for matrix, rows, columns in dense:
        first = len(groups)
        for label in np.unique(rows):
            block, terms = np.flatnonzero(rows == label), np.flatnonzero(columns == label)
            for outputs in np.split(block, range(_GROUP, len(block), _GROUP)):
                unused = _GROUP - len(outputs)
                ends = len(inputs), len(inputs) + len(terms)
                groups.append([*outputs, *[spare] * unused, *ends, len(outputs)])
                inputs.extend(terms)
                weights.extend(matrix[np.resize(outputs, _GROUP)][:, terms].T)
        stages.append([first, len(groups), 0, 0])
    butterflies: list[tuple[np.ndarray, np.ndarray]] = []
    for p in merges:
        first = len(butterflies)
        butterflies.extend(_butterflies(len(dense[0][0]), p))
        stages.append([0, 0, first, len(butterflies)])
    return HartleyTables(
        stages=np.array(stages, np.intp),
        groups=(np.array(groups) * ([ROW] * _GROUP + [1, 1, 1])).astype(np.uint32),
        inputs=ROW * np.array(inputs, np.uint32),
        weights=np.array(weights, np.float32),
        butterflies=ROW * np.array([rows for rows, _ in butterflies], np.uint32).reshape(-1, 16),
        twiddles=np.array([turns for _, turns in butterflies], np.float32).reshape(-1, 6),
        octets=np.zeros((0, 8), np.uint32),
        octet_scale=np.float32(0),
    )


def _with_octets(tables: HartleyTables) -> HartleyTables:
    """Replace a first stage of whole blocks of 8, each of which is two groups."""
    stages = tables.stages.copy()
    stages[0] = 0
    octets = tables.inputs.reshape(-1, 2, 8)[:, 0].copy()
    none = {name: getattr(tables, name)[:0] for name in ("groups", "inputs", "weights")}
    return tables._replace(stages=stages, octets=octets, octet_scale=tables.weights[0, 0], **none)


def _cost(tables: HartleyTables) -> int:
    """Roughly how many multiply-adds a transform takes."""
    return (
        4 * len(tables.inputs)
        + 6 * len(tables.groups)
        + 20 * (len(tables.butterflies) + len(tables.octets))
    )


def cheapest(period: int, side: int, *, spare: int) -> tuple[HartleyTables, HartleyTables]:
    """The transform of `side` rows followed by zeros, and the first `side` rows of the inverse.

    Row `spare` takes the outputs that are not needed.
    """
    forward, inverse, index = [], [], np.arange(period)
    for p in (p for p in range(2, period + 1) if period % p == 0):
        frequency = np.minimum(index % p, -index % p)
        second = hartley(period) @ _first(period, p, period)[0].T
        dense = [_first(period, p, side), (second, frequency, frequency)]
        forward.append(_tabulate(dense, [], spare))
        inverse.append(_tabulate([(m.T, b, a) for m, a, b in dense[::-1]], [], spare))

        merges = [p * 4**level for level in range((period // p).bit_length() // 2)]
        if merges and 4 * merges[-1] == period:
            # The transform is its own inverse.
            for candidates, inputs in ((forward, side), (inverse, period)):
                matrix, rows, columns = _first(period, p, inputs)
                scaled = (matrix / 2 ** len(merges), rows, columns)
                tables = _tabulate([scaled], merges, spare)
                candidates.append(_with_octets(tables) if p == 8 and inputs == period else tables)
    return min(forward, key=_cost), min(inverse, key=_cost)
