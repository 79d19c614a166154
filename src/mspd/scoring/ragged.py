"""ΔH maps of carriers that are not always observed.

A displacement is observed when both of its ends are, and frames count recorded frames, from 0.
All laws of one lag hold the same number of displacements, none of them twice, so the pooled null
refills laws of the observed size, and that size does not drift between windows. On complete data
every draw is that of the `DisplacementEstimator`.
"""

from functools import cached_property

import numpy as np

from mspd import seeds
from mspd.metric import laws
from mspd.metric.estimator_settings import MIN_ORIGINS, Sampling
from mspd.metric.organisation import Half
from mspd.scoring.options import Grid
from mspd.tracks.observations import Tracks

MIN_CARRIERS = 2
SAMPLING = Sampling()
_WINDOWS_IN_A_BATCH = _SURROGATES_IN_A_BATCH = 64


class RaggedLag:
    """Which carriers count in which window at one lag, and the ΔH that a seed draws from them.

    `box` has the (axis,) sides of a periodic box, infinite where an axis does not wrap.
    Surrogates shift carriers together if they have the same number in (carrier,) `tiles`.

    Attributes:
        bounds: (carrier + 1,) where each carrier's displacements begin. They are in time order.
        frames: (displacement,) the frame at which each starts.
        needed: A carrier counts in a window that holds this many of its displacements: half of
            a full law or of a typical track, whichever is less, and at least `MIN_ORIGINS`.
        samples: The size of every law: a full one, or the least that a counting carrier has.
        counts: (window,) carriers that count.
        scored: (window,) whether there are enough of them to compare.
        used: Carriers that count in at least one scored window.
    """

    def __init__(
        self, tracks: Tracks, grid: Grid, lag: int, box: np.ndarray | None, tiles: np.ndarray | None
    ) -> None:
        carrier, frame = tracks.carrier, (tracks.frame - grid.first) // grid.every
        self.lag, self.axes = lag, tracks.positions.shape[1]
        self._positions = np.ascontiguousarray(tracks.positions)
        self._stride, self._reach = grid.stride, grid.window - lag
        self._period = None if box is None else np.where(np.isinf(box), 0, box)
        if box is not None:
            moves = np.diff(tracks.positions, axis=0, prepend=tracks.positions[:1])
            moves[1:][carrier[1:] != carrier[:-1]] = 0
            moves /= box
            self._turns = np.cumsum(np.rint(moves, out=moves), axis=0, out=moves)

        # In these numbers, which ascend, two observations of one carrier are their frames apart.
        places = carrier.astype(np.int64) * (int(frame.max()) + lag + 1) + frame
        ends = np.searchsorted(places, places + lag).clip(max=len(places) - 1).astype(np.int32)
        self._origins = np.flatnonzero(places.take(ends) == places + lag).astype(np.int32)
        self._ends = ends.take(self._origins)
        self.frames = frame.take(self._origins)
        starts = np.searchsorted(carrier, np.arange(carrier[-1] + 2)).astype(np.int32)
        self.bounds = np.searchsorted(self._origins, starts)
        self._tiles = np.arange(len(starts) - 1) if tiles is None else tiles

        full = min(SAMPLING.origins, self._reach)
        self.needed = max(MIN_ORIGINS, -(-min(full, typical_length(np.diff(self.bounds))) // 2))
        in_window, self._members = self._list_members(grid.windows)
        self.counts = np.bincount(in_window, minlength=grid.windows)
        self._offsets = np.cumsum(self.counts) - self.counts
        self.scored = self.counts >= MIN_CARRIERS
        counting, _, held = self._members[self.scored.repeat(self.counts)].T
        self.samples = int(held.min(initial=full))
        self.used = int(np.count_nonzero(np.bincount(counting)))

    def _list_members(self, windows: int) -> tuple[np.ndarray, np.ndarray]:
        """The carriers that count in each window, one window after another.

        Returns the (member,) windows, and (member, 3): the carrier, its first displacement in the
        window, and how many it holds there.
        """
        stride, reach, sizes = self._stride, self._reach, np.diff(self.bounds)
        long = np.flatnonzero(sizes >= self.needed)
        # Every window that overlaps a carrier's life is tried.
        low = ((self.frames[self.bounds[long]] - reach) // stride + 1).clip(0)
        high = (self.frames[self.bounds[long + 1] - 1] // stride + 1).clip(max=windows).clip(low)
        carrier, window = long.repeat(high - low), _ranges(low, high - low)
        span = windows * stride + reach + int(self.frames.max(initial=0))
        places = (np.arange(len(sizes)) * span).repeat(sizes) + self.frames
        first, stop = (
            np.searchsorted(places, carrier * span + window * stride + end) for end in (0, reach)
        )
        kept = np.flatnonzero(stop - first >= self.needed)
        kept = kept[np.argsort(window[kept], kind="stable")]
        return window[kept], np.column_stack([carrier, first, stop - first])[kept]

    @cached_property
    def _moves(self) -> np.ndarray:
        """(displacement, axis) every observed displacement per frame."""
        moves = self._positions.take(self._ends, 0)
        moves -= self._positions.take(self._origins, 0)
        if self._period is not None:
            for sign, rows in ((-1, self._ends), (1, self._origins)):
                moves += sign * self._period * self._turns.take(rows, 0)
        return (moves / self.lag).astype(np.float32)

    def shifted(self, seed: int, keys: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """Ĥ and Ĥ⁰ as (2, key, window) of some scored windows, in the surrogate of each key.

        A surrogate shifts each carrier's displacements circularly within its own life, by the same
        share at every lag. A carrier stays observed when it was, so the draws stay as they are.
        """
        directions = laws.unit_directions(seed, SAMPLING.directions, self.axes)
        found = np.empty((len(keys), len(windows), 1 + SAMPLING.nulls))
        for index, window in enumerate(windows.tolist()):
            members = self._drawn_members(seed, window)
            carriers, rows = members[:, 0], self._samples(seed, window, members)
            sets = self._laws(seed, window, len(members))
            stop = self.bounds[carriers + 1, None]
            size = stop - self.bounds[carriers, None]
            for first in range(0, len(keys), _SURROGATES_IN_A_BATCH):
                some = slice(first, first + _SURROGATES_IN_A_BATCH)
                moved = rows + laws.shifts(keys[some], self._tiles[carriers], size[:, 0])[..., None]
                moved -= size * (moved >= stop)
                atoms = self._moves.take(moved.reshape(len(moved), -1), 0)
                found[some, index] = laws.mean_pair_distances(atoms, sets, directions)
        return laws.observed_and_null(found)

    def atoms(self, seed: int, window: int) -> np.ndarray:
        """(carrier, sample, axis) displacements per frame, drawn from one scored window."""
        members = self._drawn_members(seed, window)
        return self._atoms(members, self._samples(seed, window, members))

    def contributions(self, seed: int, window: int, delta_h: float) -> tuple[np.ndarray, ...]:
        """The carriers that count in one scored window, and each one's share of its `delta_h`."""
        members = self._members[self._offsets[window] :][: self.counts[window]]
        atoms = self._atoms(members, self._samples(seed, window, members))
        directions = laws.unit_directions(seed, SAMPLING.directions, self.axes)
        return members[:, 0], laws.contributions(
            atoms, self._draw(seed, window), directions, delta_h
        )

    def half_estimate(self, half: Half) -> np.ndarray:
        """ΔH and Ĥ⁰ of one half as (2, window), with NaN where it has too few carriers.

        The null has a single replicate, because its noise cancels between the halves too.
        """
        rank = np.full(len(self.bounds), -1)
        rank[half.carriers] = np.arange(len(half.carriers))
        ranks, windows = rank[self._members[:, 0]], np.arange(len(self.counts)).repeat(self.counts)
        own = np.flatnonzero(ranks >= 0)
        own = own[np.argsort(windows[own] * len(rank) + ranks[own])]
        counts = np.bincount(windows[own], minlength=len(self.counts))
        offsets, counts = np.cumsum(counts) - counts, counts.clip(max=SAMPLING.carriers)

        random = seeds.generator(half.seed, "half", self.lag)
        directions = laws.unit_directions(half.seed, SAMPLING.directions, self.axes)
        result = np.full((2, len(counts)), np.nan)
        for count in np.unique(counts[counts >= MIN_CARRIERS]):
            alike = np.flatnonzero(counts == count)
            for batch in np.array_split(alike, -(-len(alike) // _WINDOWS_IN_A_BATCH)):
                members = self._members[own[offsets[batch, None] + np.arange(count)]]
                # A law takes one displacement from each of `samples` equal parts of the window.
                parts = members[..., 2:] * np.arange(self.samples + 1) // self.samples
                within = random.random((len(batch), 1, self.samples)) * np.diff(parts)
                chosen = members[..., 1:2] + parts[..., :-1] + within.astype(int)
                atoms = self._atoms(members, chosen).reshape(len(batch), -1, self.axes)
                shape = (len(batch), 1, count, self.samples)
                sets = laws.with_own_laws(
                    random.integers(atoms.shape[1], size=shape, dtype=np.int32)
                )
                observed, null = laws.mean_pair_distances(atoms, sets, directions).T
                result[:, batch] = observed - null, null
        return result

    def _laws(self, seed: int, window: int, carriers: int) -> np.ndarray:
        """(1, 1 + null, carrier, sample): the observed laws, then refills from their pool."""
        shape = (SAMPLING.nulls, carriers, self.samples)
        return laws.with_own_laws(laws.refills(seed, window, self.lag, shape))[None]

    def _draw(self, seed: int, window: int) -> np.ndarray:
        """The places, among a window's members, of the carriers that its ΔH compares."""
        count = int(self.counts[window])
        return laws.draw(seed, "carriers", window, self.lag, count, SAMPLING.carriers)

    def _drawn_members(self, seed: int, window: int) -> np.ndarray:
        return self._members.take(self._offsets[window] + self._draw(seed, window), 0)

    def _samples(self, seed: int, window: int, members: np.ndarray) -> np.ndarray:
        """(member, sample) numbers of the displacements that some of a window's members draw."""
        first, held = members[:, 1:2], members[:, 2]
        chosen = laws.draw(seed, "origins", window, self.lag, self._reach, SAMPLING.origins)
        if self.samples == len(chosen) and held.min() == self._reach:
            return first + chosen
        if held.max() == self.samples:
            return first + np.arange(self.samples)
        # Carriers share origins as far as they can: each takes its first in one random order.
        rank = seeds.generator(seed, "origin order", window, self.lag).random(self._reach)
        rank[chosen] -= 1
        rows = _ranges(first[:, 0], held)
        turn = np.argsort(np.argsort(rank))[self.frames[rows] - window * self._stride]
        turn += (np.arange(len(members)) * self._reach).repeat(held)
        last = np.sort(turn)[np.cumsum(held) - held + self.samples - 1]
        return rows[turn <= last.repeat(held)].reshape(len(members), self.samples)

    def _atoms(self, members: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """(..., sample, axis) the `chosen` displacements per frame of (..., 3) members."""
        rows = np.stack([self._origins.take(chosen), self._ends.take(chosen)])
        places = self._positions.take(rows, 0)
        if self._period is not None:
            first = self._origins.take(members[..., 1:2])
            places -= self._period * (self._turns.take(rows, 0) - self._turns.take(first, 0))
        return (places[1] - places[0]) / self.lag

    def heterogeneity(self, seed: int, windows: np.ndarray) -> np.ndarray:
        """Ĥ and Ĥ⁰ of some windows as (2, window), in length per frame; NaN where not scored."""
        directions = laws.unit_directions(seed, SAMPLING.directions, self.axes)
        result = np.full((2, len(windows)), np.nan)
        for index in np.flatnonzero(self.scored[windows]):
            window = int(windows[index])
            atoms = self.atoms(seed, window)
            sets = self._laws(seed, window, len(atoms))
            (found,) = laws.mean_pair_distances(atoms.reshape(1, -1, self.axes), sets, directions)
            result[:, index] = laws.observed_and_null(found)
        return result


def _ranges(first: np.ndarray, count: np.ndarray) -> np.ndarray:
    """`count[i]` consecutive numbers from `first[i]` on, for one i after another."""
    return np.arange(count.sum()) + (first - np.cumsum(count) + count).repeat(count)


def typical_length(lengths: np.ndarray) -> int:
    """The length of the track that the median entry belongs to, given each track's length."""
    lengths = np.sort(lengths)
    total = np.cumsum(lengths)
    return int(lengths[np.searchsorted(total, total[-1] / 2)]) if len(lengths) else 0
