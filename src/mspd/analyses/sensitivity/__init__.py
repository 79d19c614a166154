"""Our extension: do the claims depend on their settings?"""

from typing import Annotated

from pydantic import Field

from mspd.settings import Count, Name, Positive, Settings, Whole


class Estimators(Settings):
    """The other settings of the estimator that C1 is repeated under."""

    eta_factors: tuple[Positive, ...] = (0.1, 10)
    """C1 is repeated with η times each of these."""
    window_factors: tuple[Positive, ...] = (0.75, 2)
    """C1 is repeated with the window times each of these."""
    seeds: Whole = 3
    """C1 is repeated with this many other seeds of the estimator."""


class Walls(Settings):
    """C5 is repeated at its confirmatory horizon, for every pair of blocks and release."""

    substrates: tuple[Name, ...]
    """Experiments whose C5 has walls."""
    blocks: Annotated[tuple[Count, ...], Field(min_length=1)] = (2, 3, 4)
    """The numbers of regions along each side of the world."""
    releases: Annotated[tuple[Annotated[Positive, Field(lt=1)], ...], Field(min_length=1)] = (
        0.25,
        0.5,
        0.75,
    )
    """The times at which the walls are removed, as shares of the horizon."""
    states: Count = 5
    """At most this many of a rollout's branch states are used, evenly spaced in their order."""


class Sensitivity(Estimators):
    """Repeats C1 with other estimators, C2 with speed accounted for, and C5 with other walls."""

    walls: Walls
    """The other walls that C5 is repeated with."""
