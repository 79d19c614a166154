"""`mspd.lineages`: a run's family tree, and the field's measures of ongoing evolution."""

import math
import numbers
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, pairwise
from typing import Any

import numpy as np
import xarray as xr
from tqdm.auto import tqdm

from mspd.errors import MspdError
from mspd.rollouts.descent import EVERY, Census, censuses
from mspd.rollouts.initial import Initial
from mspd.rollouts.library import beginning, check_rule, check_whole
from mspd.rollouts.rule import Rule
from mspd.substrates.simulator import Simulator

MEASURES = ("activity", "count_activity", "total_activity", "change", "novelty", "ecology")
_MOST_ROWS, _MOST_EVERY, _MOST_AHEAD, _LAST_STEP = 500, 1000, 1000, 2**31 - 1


def lineages(
    rule: Rule,
    steps: int,
    *,
    seed: int | None = None,
    every: int = EVERY,
    persistence: int = 500,
    least_share: float = 0.001,
    initial: xr.Dataset | Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Follow the lineages of the run that `simulate` makes, and those of its neutral twin.

    The twin has the same start and seed, and mutations that give new labels but change nothing. A
    lineage *lasts* at a step if, `persistence` steps later, the descendants of its members hold
    `least_share` of the mass. Both runs therefore go on for that long after `steps`.

    Args:
        rule: A rule of Flow-Lenia, or of a plugin that has lineages.
        steps: The length of the history.
        seed: The context, as for `simulate`.
        every: Steps between two censuses, up to 1,000. The measures depend on it.
        persistence: Rounded up to whole censuses, of which it may span 1,000.
        least_share: From 0, with which any trace of mass counts, to 1.
        initial: What the runs start from, as for `simulate`. Its distinct genomes are the founders.

    Returns:
        A Dataset by `step`, with a row for each census, or for up to 501 evenly spaced ones if
        there are more. It lists the founders, and the lineages that last at one of those rows. Any
        other is counted with its nearest listed ancestor. The attributes `failed` and
        `neutral_failed` are 1 if that run blew up or died out.

        - `share` (step, lineage): the share of the mass.
        - `parent` (lineage): the nearest ancestor that was listed by then, or −1 for a founder.
        - `genome` (lineage, gene): Flow-Lenia's internal fields P.

        The measures count all lineages at all censuses. The twin's are named `neutral_NAME`.

        - `activity`: the squared rises of each living lineage's share, summed since its birth.
        - `count_activity`: likewise, its share times the steps between censuses.
        - `total_activity`: `activity`, with that of extinct lineages kept.
        - `change`: how many lineages last that did not at the census before, since the last row.
        - `novelty`: how many last that never did before, founders apart, since the last row.
        - `ecology`: the Shannon entropy of the shares of those that last, in bits.
    """
    check_rule(rule)
    begin = Initial.of(initial)
    check_whole("every", every, 1, _MOST_EVERY)
    check_whole("persistence", persistence, 0, _MOST_AHEAD * every)
    ahead = math.ceil(persistence / every)
    check_whole("steps", steps, 1, _LAST_STEP - begin.step - ahead * every)
    if not isinstance(least_share, numbers.Real) or not 0 <= least_share <= 1:
        raise MspdError(f"least_share must be a number from 0 to 1, not {least_share!r}")
    simulator, first, seeds = beginning(rule, begin.seed_for(seed), begin)
    start, stop = begin.step, begin.step + steps
    rows = {*range(start, stop, every * math.ceil(steps / every / _MOST_ROWS)), stop}
    attrs = {"seed": int(seeds[0]), "every": every, "persistence": ahead * every}

    def taken(each: Simulator[Any], failed: str) -> Iterator[Census]:
        at = chain(range(start, stop, every), range(stop, stop + ahead * every + 1, every))
        counted = censuses(each, rule.parameters[None], first, seeds, at, every)
        total = math.ceil(steps / every) + ahead + 1
        for (count,), state in tqdm(counted, "lineages", total, leave=False, delay=10):
            if count.census.step == stop:
                attrs[failed] = int(simulator.failed(state)[0])
            yield count.census

    tree, found = _Tree(), {}
    for prefix, each in (("", simulator), ("neutral_", simulator.neutral_twin)):
        kept = []
        filtered = _with_lasting(taken(each, prefix + "failed"), ahead, least_share)
        for census, lasting, measures in _measured(filtered):
            if census.step in rows:
                kept.append(measures)
            if not prefix:
                tree.add(census, lasting if census.step in rows else None)
        for name, values in zip(MEASURES, np.transpose(kept), strict=True):
            is_count = name in ("change", "novelty")
            values = np.diff(values, prepend=0).astype(int) if is_count else values
            found[prefix + name] = "step", values
    coordinates = {"step": sorted(rows), "lineage": np.arange(len(tree.parents))}
    return xr.Dataset(tree.variables() | found, coordinates, attrs | {"least_share": least_share})


def _with_lasting(
    taken: Iterable[Census], ahead: int, least_share: float
) -> Iterator[tuple[Census, np.ndarray]]:
    """MODES' persistence filter: all but the last `ahead` censuses, with a mask of lineages."""
    window: deque[Census] = deque(maxlen=ahead + 1)
    for census in taken:
        window.append(census)
        if len(window) > ahead:
            heirs = census.share
            for later, earlier in pairwise(reversed(window)):
                heirs = np.bincount(later.source, heirs, len(earlier.share))
            yield window[0], (heirs >= least_share) & (heirs > 0) & (window[0].share > 0)


def _measured(
    filtered: Iterator[tuple[Census, np.ndarray]],
) -> Iterator[tuple[Census, np.ndarray, list[float]]]:
    """Add the `MEASURES` to each census. Change and novelty are totals since the first."""
    first = before, lasted = next(filtered)
    activity, presence, seen = np.zeros(len(lasted)), np.zeros(len(lasted)), before.share > 0
    total = change = novelty = 0.0
    for census, lasting in chain([first], filtered):
        gain, living = census.activity(before), census.share > 0
        activity = living * (census.kept(activity) + gain)
        presence = living * (census.kept(presence) + census.share * (census.step - before.step))
        total += gain.sum()
        change += np.sum(lasting & ~census.kept(lasted))
        novelty += np.sum(lasting & ~census.kept(seen))
        shares = census.share[lasting] / census.share[lasting].sum()
        ecology = -shares @ np.log2(shares)
        yield census, lasting, [activity.sum(), presence.sum(), total, change, novelty, ecology]
        before, lasted, seen = census, lasting, census.kept(seen) | lasting


class _Tree:
    """The lineages that the result lists, each after its parent, and their shares."""

    def __init__(self) -> None:
        self.parents: list[int] = []
        self._genomes: list[np.ndarray] = []
        self._rows: list[tuple[np.ndarray, np.ndarray]] = []
        self._number: np.ndarray | None = None
        """For each lineage of the last census, its own number, or its nearest listed ancestor's."""

    def add(self, census: Census, lasting: np.ndarray | None) -> None:
        """Follow the next census. If it is a row of the result, list those that are `lasting`."""
        if self._number is None:
            self._number = np.full(len(census.share), -1)
            self._listed = np.zeros(len(census.share), bool)
        self._number, self._listed = self._number[census.source], census.kept(self._listed)
        if lasting is None:
            return
        living = census.share > 0
        waiting = np.flatnonzero(lasting & ~self._listed | living & (self._number < 0)).tolist()
        for lineage in sorted(waiting, key=lambda i: np.count_nonzero(census.mutations[i])):
            self.parents.append(self._number[lineage])
            self._genomes.append(census.genome[lineage].copy())
            self._number[census.clade(lineage)] = len(self.parents) - 1
            self._listed[lineage] = True
        present, place = np.unique(self._number[living], return_inverse=True)
        self._rows.append((present, np.bincount(place, census.share[living])))

    def variables(self) -> dict[str, Any]:
        """The result's `share`, `parent` and `genome`."""
        if not self.parents:
            raise MspdError("the world has no mass, and so no lineages")
        share = np.zeros((len(self._rows), len(self.parents)), np.float32)
        for row, (present, shares) in zip(share, self._rows, strict=True):
            row[present] = shares
        return {
            "share": (("step", "lineage"), share),
            "parent": ("lineage", np.array(self.parents)),
            "genome": (("lineage", "gene"), np.stack(self._genomes)),
        }
