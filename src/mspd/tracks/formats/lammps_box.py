"""The box of a LAMMPS snapshot, and following atoms across its periodic sides."""

from dataclasses import dataclass

import numpy as np

from mspd.errors import MspdError
from mspd.tracks.limits import LARGEST_NUMBER
from mspd.tracks.rows import Rows
from mspd.tracks.wording import listed


@dataclass
class Box:
    """A snapshot's box, which may be tilted."""

    edges: np.ndarray
    """(edge, axis), both of length 3."""
    origin: np.ndarray
    """(axis,)."""
    periodic: np.ndarray
    """(edge,) bool."""


def in_lengths(values: np.ndarray, axes: list[str], box: Box) -> np.ndarray:
    """(atom, axis) positions from the first columns of `values`, which are named by `axes`."""
    size = len(axes)
    values, edges = values[:, :size], box.edges[:size, :size]
    if any(axes[i][1:] != axes[j][1:] for i, j in np.argwhere(edges)):
        raise MspdError(
            f"{listed(axes)} are of different kinds, which a tilted box mixes; "
            "dump one kind for all axes, such as xu yu zu"
        )
    return np.where(["s" in name for name in axes], box.origin[:size] + values @ edges, values)


def unwrap(
    rows: Rows,
    axes: list[str],
    flags: dict[str, np.ndarray],
    snapshot: np.ndarray,
    boxes: list[Box],
) -> None:
    """Change the positions of `rows` so that each step is Δx + Δimage · L, in the later box L.

    An axis gets its images from its column in `flags`, or from its unwrapped coordinate. With
    neither, an atom takes the shortest way. `snapshot` is each row's index into `boxes`.
    """
    size = len(axes)
    edges = np.array([box.edges[:size, :size] for box in boxes])
    inverse = np.linalg.pinv(edges)
    origins = np.array([box.origin[:size] for box in boxes])
    periodic = np.array([box.periodic[:size] for box in boxes])
    images, unknown = np.zeros(rows.positions.shape), np.zeros(size, bool)
    for k, name in enumerate(axes):
        unknown[k] = "u" not in name and f"i{name[0]}" not in flags
        images[:, k] = flags.get(f"i{name[0]}", 0)
    if flags:
        rows.positions += _times_matrix(images, edges, snapshot)
        rows.notes.append(f"positions are unwrapped from the box by {', '.join(flags)}")
    box_changes = bool((edges != edges[0]).any())
    if not box_changes and not (periodic & unknown).any():
        return

    usable = np.flatnonzero((np.abs(rows.positions) < LARGEST_NUMBER).all(axis=1))
    order = usable[np.argsort(rows.track.codes[usable], kind="stable")]
    linked = np.diff(rows.track.codes[order]) == 0
    earlier, later = snapshot[order[:-1]], snapshot[order[1:]]
    corrections = np.zeros((len(linked), size))
    if box_changes:
        # x + image · L moves with L, the more so the further an atom has travelled. Undo that.
        scaled = _times_matrix(rows.positions - origins[snapshot], inverse, snapshot)
        is_unwrapped = np.array(["u" in name for name in axes])
        images = np.where(is_unwrapped & periodic[snapshot], np.floor(scaled), images)
        pairs, pair = np.unique(earlier * len(boxes) + later, return_inverse=True)
        before, after = np.divmod(pairs, len(boxes))
        corrections -= _times_matrix(images[order[:-1]], _growth(edges[before], edges[after]), pair)
    if (periodic & unknown).any():
        moves = np.diff(rows.positions[order], axis=0) + corrections
        crossings = np.rint(_times_matrix(moves, inverse, later)) * (periodic & unknown)[later]
        corrections -= _times_matrix(crossings, edges, later)
        sides = " × ".join(f"{side:g}" for side in np.linalg.norm(edges[0], axis=1))
        rows.notes.append(
            f"positions are unwrapped from the periodic box of {sides}, taking the shortest way "
            "between snapshots"
        )
    shifts = np.zeros((len(order), size))
    shifts[1:] = np.cumsum(corrections * linked[:, None], axis=0)
    start_of_track = np.maximum.accumulate(np.arange(len(order)) * np.append(True, ~linked))
    rows.positions[order] += shifts - shifts[start_of_track]


def _growth(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """(pair, edge, axis) how the edges changed between two boxes, apart from any flip.

    LAMMPS flips a box that tilts too far by adding one edge to another, which moves no atom.
    """
    flip = np.eye(before.shape[-1]) + np.tril(np.rint(after @ np.linalg.pinv(before)), -1)
    return np.linalg.pinv(flip) @ after - before


def _times_matrix(vectors: np.ndarray, matrices: np.ndarray, which: np.ndarray) -> np.ndarray:
    """Multiply each of the (row, axis) `vectors` by the matrix that (row,) `which` selects."""
    product = np.zeros(vectors.shape)
    for k in range(vectors.shape[1]):  # `matrices[which]` would take thrice the memory
        product += vectors[:, k, None] * matrices[which, k]
    return product
