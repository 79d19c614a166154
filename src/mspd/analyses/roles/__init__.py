"""Our extension: does MSPD select the lag at which carriers fall most clearly into roles?

A role is a cluster of carriers that move alike. More exactly, their transition laws are alike: the
distributions of their displacements over one lag.
"""

from typing import Annotated

from pydantic import Field

from mspd.settings import Count, Names, Settings


class Clustering(Settings):
    """How carriers are clustered into roles."""

    windows: Count = 4
    """Roles are found in this many windows: those of largest ΔH, averaged over lags."""
    carriers: Annotated[Count, Field(ge=8)] = 256
    """Carriers that are clustered, or all if there are fewer."""
    most_roles: Annotated[Count, Field(ge=2)] = 4
    """From 2 to this many clusters are tried, and the best separated is kept."""


class Roles(Clustering):
    """Clusters carriers at each lag, and checks that on N0's families with `n0.scale_metric`."""

    substrates: Names
    """Experiments with moving carriers and several lags."""
