"""Where a search's new rules come from: random draws, mutations, and an evolution strategy."""

from typing import NamedTuple

import numpy as np

from mspd.substrates.world import World

_SIZES, _MEMORY = 6, 0.9
"""How many sizes mutations have, and how much of their record is kept in each generation."""
_PATIENCE = 16
_ENOUGH_CHILDREN = 28
"""With fewer, the climber goes only part of the way to their mean, since more of that is luck."""


class Variation(NamedTuple):
    """The reach of a search. Spreads are standard deviations of offsets for `World.moved`."""

    world: World
    spread: float
    """That of random rules."""
    mutations: tuple[float, float]
    """The least and the most for a mutation, as shares of `spread`. Large ones lead out of dead
    worlds, but a good rule may be so delicate that only small ones leave it intact."""
    start: np.ndarray | None = None
    """A rule to begin with. Its mutants then take the place of random rules."""

    @property
    def sizes(self) -> np.ndarray:
        """The spreads of mutations, in equal ratios."""
        return self.spread * np.geomspace(*self.mutations, _SIZES)

    def random_rules(self, random: np.random.Generator, count: int) -> np.ndarray:
        """(rule, parameter): each around a centre of its own, or else mutants of `start`."""
        world, shape = self.world, (count, self.world.parameters)
        if self.start is not None:
            sizes = random.choice(self.sizes, count)
            return self.mutants(random, np.broadcast_to(self.start, shape), sizes)
        if world.binary_parameters:
            return random.integers(2, size=shape).astype(np.float32)
        centres = np.reshape([world.centre(s) for s in random.integers(2**31, size=count)], shape)
        return world.moved(centres, random.normal(0, self.spread, shape))

    def mutants(
        self, random: np.random.Generator, parents: np.ndarray, sizes: np.ndarray
    ) -> np.ndarray:
        """A child of each (rule, parameter) parent. Of bits, one or a few are flipped."""
        if self.world.binary_parameters:
            order = random.random(parents.shape).argsort(axis=1)
            flipped = order < random.geometric(0.5, (len(parents), 1))
            return ((parents > 0.5) ^ flipped).astype(np.float32)
        return self.world.moved(parents, sizes[:, None] * random.standard_normal(parents.shape))


class Mutations:
    """Chooses sizes of mutation by their record: the largest that still give good children."""

    def __init__(self, variation: Variation) -> None:
        self._variation, self._last = variation, np.empty(0, int)
        self._good, self._made = np.zeros(_SIZES), np.zeros(_SIZES)

    @property
    def _chances(self) -> np.ndarray:
        worth = self._variation.sizes**2 * (self._good + 0.25) / (self._made + 1)
        return worth / worth.sum()

    @property
    def typical_size(self) -> float:
        """The geometric mean of the sizes, as they are favoured now."""
        return float(np.exp(self._chances @ np.log(self._variation.sizes)))

    def ask(self, random: np.random.Generator, parents: np.ndarray) -> np.ndarray:
        """A child of each parent. Every size keeps some chance, since what works may change."""
        self._last = random.choice(_SIZES, len(parents), p=0.2 / _SIZES + 0.8 * self._chances)
        return self._variation.mutants(random, parents, self._variation.sizes[self._last])

    def tell(self, order: np.ndarray, scores: np.ndarray) -> None:
        """Learn from the numbers of those children, the best first."""
        good = self._last[order[: -(-len(order) // 5)]]
        self._good = _MEMORY * self._good + np.bincount(good, minlength=_SIZES)
        self._made = _MEMORY * self._made + np.bincount(self._last, minlength=_SIZES)


class Climber:
    """An evolution strategy, whose centre moves to a weighted mean of its better children.

    Their luck and their harmful mutations then mostly cancel, so it climbs among hundreds of
    parameters, where single mutants seldom beat their parent. Its step grows while its moves line
    up, and shrinks while they cancel, as that of CMA-ES does.
    """

    def __init__(self, variation: Variation, start: np.ndarray, size: float) -> None:
        self._variation, self._centre, self._size = variation, start, size
        self._path = np.zeros(len(start))
        self._levels: list[float] = []

    @property
    def stalled(self) -> bool:
        """Whether its last generations have been no better than as many before them."""
        before, last = self._levels[-2 * _PATIENCE : -_PATIENCE], self._levels[-_PATIENCE:]
        return len(before) == _PATIENCE and not np.median(last) > np.median(before)

    def ask(self, random: np.random.Generator, count: int) -> np.ndarray:
        """(rule, parameter): the centre, and then its children."""
        self._steps = random.standard_normal((count, len(self._centre)))
        self._steps[0] *= not self._path.any()  # the first centre has been tried already
        return self._variation.world.moved(self._centre, self._size * self._steps)

    def tell(self, order: np.ndarray, scores: np.ndarray) -> None:
        """Learn from the numbers of those rules, the best first, and from their scores."""
        better = order[order > 0][: len(order) // 2]
        self._levels.append(np.nan_to_num(scores[better[len(better) // 2]], nan=-np.inf))
        weights = np.log((len(better) + 0.5) / np.arange(1, len(better) + 1))
        weights /= weights.sum()
        step, parents = weights @ self._steps[better], 1 / np.square(weights).sum()
        trust = min(1, len(order) / _ENOUGH_CHILDREN)
        self._centre = self._variation.world.moved(self._centre, self._size * step * trust)
        rate = (parents + 2) / (len(step) + parents + 5)
        self._path = (1 - rate) * self._path + np.sqrt(rate * (2 - rate) * parents) * step
        self._size *= np.exp(rate / 2 * (np.square(self._path).mean() - 1))
        self._size = min(self._size, self._variation.sizes.max())
