"""A fast Hartley transform of any length, down the rows of a strip.

A strip is (row, 3 × VECTOR): VECTOR columns of each of three layers. It is passed as a pointer, and
a row is named by its offset. Tables say which rows each stage combines.

The length is factored as by Cooley and Tukey, in whichever of two ways costs less: two stages of
small dense blocks, or one such stage and then butterflies of radix 4. Blocks of 8 can be summed
with fewer operations, as octets. The choice decides how sums are rounded, so a change to `_cost`
changes every rollout.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mspd.kernels.jit import inline, routine
from mspd.kernels.vectors import Pointer, fma, pointer, store
from mspd.substrates.flow_lenia.cpu.simd import ROW, VECTOR, load, splat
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


def _merging(period: int, p: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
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
        butterflies.extend(_merging(len(dense[0][0]), p))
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


@inline
def _load_row(strip: Pointer, offset: int) -> Any:
    return load(strip, offset), load(strip, offset + VECTOR), load(strip, offset + 2 * VECTOR)


@inline
def _store_row(strip: Pointer, offset: int, values: Any) -> None:
    store(strip, offset, values[0])
    store(strip, offset + VECTOR, values[1])
    store(strip, offset + 2 * VECTOR, values[2])


@inline
def _add(sums: Any, row: Any, weight: np.float32) -> Any:
    """sums + row · weight, for the three vectors of a row."""
    first, second = fma(row[0], weight, sums[0]), fma(row[1], weight, sums[1])
    return first, second, fma(row[2], weight, sums[2])


@routine
def _dense(
    groups: Pointer, count: int, inputs: Pointer, weights: Pointer, source: Pointer, target: Pointer
) -> None:
    """One stage of `count` groups, each of whose output rows is a weighted sum of input rows."""
    for index in range(count):
        group = pointer(groups, 7 * index)
        terms = range(np.intp(group[4]), np.intp(group[5]))
        a = b = c = d = (splat(0), splat(0), splat(0))
        if group[6] > 2:
            for term in terms:
                row, weight = _load_row(source, inputs[term]), pointer(weights, 4 * term)
                a, b = _add(a, row, weight[0]), _add(b, row, weight[1])
                c, d = _add(c, row, weight[2]), _add(d, row, weight[3])
            _store_row(target, group[2], c)
            _store_row(target, group[3], d)
        else:
            for term in terms:
                row, weight = _load_row(source, inputs[term]), pointer(weights, 4 * term)
                a, b = _add(a, row, weight[0]), _add(b, row, weight[1])
        _store_row(target, group[0], a)
        _store_row(target, group[1], b)


@inline
def _pair(source: Pointer, first: int, second: int, scale: np.float32) -> Any:
    """The sum and the difference of two rows, scaled."""
    x, y = load(source, first) * scale, load(source, second)
    return fma(y, scale, x), fma(y, -scale, x)


@routine
def _octets(
    octets: Pointer, count: int, scale: np.float32, source: Pointer, target: Pointer
) -> None:
    """A first stage of `count` transforms of length 8, on one layer."""
    for index in range(count):
        rows = pointer(octets, 8 * index)
        a, b = _pair(source, rows[0], rows[4], scale)
        c, d = _pair(source, rows[2], rows[6], scale)
        e, f = _pair(source, rows[1], rows[5], scale)
        g, h = _pair(source, rows[3], rows[7], scale)
        even, odd = (a + c, b + d, a - c, b - d), (e + g, f * 2**0.5, e - g, h * 2**0.5)
        for i in range(4):
            store(target, (8 * index + i) * ROW, even[i] + odd[i])
            store(target, (8 * index + i + 4) * ROW, even[i] - odd[i])


@inline
def _rotated(source: Pointer, rows: Pointer, turns: Pointer, i: int) -> Any:
    """Input i of a butterfly. Frequencies k and −k rotate together, like one complex number."""
    x, y = load(source, rows[2 * i]), load(source, rows[2 * i + 1])
    cosine, sine = turns[2 * i - 2], turns[2 * i - 1]
    return fma(x, cosine, y * sine), fma(y, cosine, x * -sine)


@routine
def _butterflies(
    butterflies: Pointer, twiddles: Pointer, count: int, source: Pointer, target: Pointer
) -> None:
    """One stage of `count` butterflies of radix 4, on one layer."""
    for index in range(count):
        rows, turns = pointer(butterflies, 16 * index), pointer(twiddles, 6 * index)
        x0, y0 = load(source, rows[0]), load(source, rows[1])
        x1, y1 = _rotated(source, rows, turns, 1)
        x2, y2 = _rotated(source, rows, turns, 2)
        x3, y3 = _rotated(source, rows, turns, 3)
        x0, y0, x2, y2 = x0 + x2, y0 + y2, x0 - x2, y0 - y2
        x1, y1, x3, y3 = x1 + x3, y1 + y3, x1 - x3, y1 - y3
        outputs = (x0 + x1, y0 + y1, x2 + y3, y2 - x3, x0 - x1, y0 - y1, x2 - y3, y2 + x3)
        for i in range(8):
            store(target, rows[8 + i], outputs[i])


@inline
def transform(tables: HartleyTables, source: Pointer, result: Pointer, spare: Pointer) -> None:
    """Transform the strip `source` into `result`, by way of `spare`. All three must differ."""
    stages = tables.stages
    # The stages write to the two strips in turn, and the last one to `result`.
    one, other = (result, spare) if len(stages) & 1 else (spare, result)
    inputs, weights = pointer(tables.inputs, 0), pointer(tables.weights, (0, 0))
    read, write = source, one
    for stage in range(len(stages)):
        first, count = stages[stage, 0], stages[stage, 1] - stages[stage, 0]
        if count:
            _dense(pointer(tables.groups, (first, 0)), count, inputs, weights, read, write)
        read, write = one, other
    if len(tables.butterflies) == 0:
        return
    # One layer at a time, so that its rows stay in the first-level cache.
    for offset in range(0, ROW, VECTOR):
        read, write = pointer(one, offset), pointer(other, offset)
        octets = pointer(tables.octets, (0, 0))
        _octets(octets, len(tables.octets), tables.octet_scale, pointer(source, offset), read)
        for stage in range(1, len(stages)):
            first, count = stages[stage, 2], stages[stage, 3] - stages[stage, 2]
            rows = pointer(tables.butterflies, (first, 0))
            turns = pointer(tables.twiddles, (first, 0))
            _butterflies(rows, turns, count, read, write)
            read, write = write, read
