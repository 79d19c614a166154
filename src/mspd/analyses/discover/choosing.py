"""Choose among the rules that searches tried, by running the likeliest again in fresh contexts.

A search's own scores flatter its best rules, which are partly the luckiest. So they only nominate.
"""

import numpy as np

from mspd.analyses.discover.grid import Grid
from mspd.analyses.discover.measures import SCORE, Measurer, context_means
from mspd.search.elites import distinct_best_first

CONTENDERS = 2
"""Rules that are nominated for each cell of a map."""


def fades(score: np.ndarray, late: np.ndarray, must_keep: float) -> np.ndarray:
    """Whether a rule has lost more of its score, by the late span, than it may.

    A late score of 0 means that nothing is left, even where the objective is negative.
    """
    return (late == 0) | (score - late > (1 - must_keep) * np.abs(score))


def _lasting_first(
    measure: Measurer,
    grid: Grid,
    rules: np.ndarray,
    means: np.ndarray,
    seeds: np.ndarray,
    must_keep: float,
) -> np.ndarray:
    """The numbers of the rules, best first.

    Living rules that last lead, by their quality. Those that fade follow, by their late scores.
    """
    quality = grid.quality(means)
    if not must_keep:
        return np.argsort(-quality, kind="stable")
    alive, late = grid.alive(means), measure.late(rules, seeds).mean(axis=1)
    fading = alive & fades(means[:, SCORE], late, must_keep)
    return np.lexsort((-np.where(fading, late, quality), fading, ~alive))


def best_in_each_cell(
    grid: Grid, rules: np.ndarray, means: np.ndarray, count: int = 1
) -> np.ndarray:
    """The numbers of the `count` best living rules of each cell, best first."""
    ranked = distinct_best_first(rules, grid.quality(means))
    ranked = ranked[grid.alive(means[ranked])]
    cells = grid.cell(means)[ranked]
    firsts = [np.flatnonzero(cells == cell)[:count] for cell in np.unique(cells)]
    return ranked[np.sort(np.concatenate([np.empty(0, int), *firsts]))]


def best_find(
    measure: Measurer,
    grid: Grid,
    rules: np.ndarray,
    means: np.ndarray,
    *,
    finalists: int,
    context_seeds: np.ndarray,
    must_keep: float = 0,
) -> int:
    """The number of the finalist that does best in the given contexts.

    `rules` are (rule, parameter), and `means` their (rule, column) results in the search.
    """
    nominees = distinct_best_first(rules, grid.quality(means))[:finalists]
    fresh = context_means(measure(rules[nominees], context_seeds))
    order = _lasting_first(measure, grid, rules[nominees], fresh, context_seeds, must_keep)
    return int(nominees[order[0]])


def fill_map(
    measure: Measurer,
    grid: Grid,
    rules: np.ndarray,
    means: np.ndarray,
    *,
    also: np.ndarray,
    context_seeds: np.ndarray,
    must_keep: float = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """The (find, parameter) rules of a map, best first, and their (find,) cells.

    The search's results nominate, along with the (rule, parameter) rules in `also`. The given
    contexts then decide which cell each nominee belongs in, and which is the best there.
    """
    nominees = np.concatenate([also, rules[best_in_each_cell(grid, rules, means, CONTENDERS)]])
    fresh = context_means(measure(nominees, context_seeds))
    cells, chosen = grid.cell(fresh), best_in_each_cell(grid, nominees, fresh)
    order = _lasting_first(measure, grid, nominees[chosen], fresh[chosen], context_seeds, must_keep)
    return nominees[chosen[order]], cells[chosen[order]]
