"""What is known about a substrate without importing its simulator (or JAX)."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from mspd.settings import Count, Settings, load

if TYPE_CHECKING:
    from mspd.substrates.base import Substrate


class World(Settings):
    """The settings of one substrate. Field defaults are the paper's values."""

    implementation: ClassVar[str]
    """`module:class` of the simulator."""
    title: ClassVar[str]
    """The name in tables and figures."""
    laws: ClassVar[Literal["displacement", "categorical"]] = "displacement"
    """Whether observations are carrier positions or binary boards."""
    length_unit: ClassVar[str] = "world widths"
    passive_carriers: ClassVar[bool] = False
    """Whether carriers leave the dynamics alone, so that `Substrate.thin` may drop some."""
    binary_parameters: ClassVar[bool] = False
    """Whether the parameters are bits, to be swept, rather than real numbers."""
    stochastic: ClassVar[bool] = False
    """Whether the seed still matters once the initial state is drawn."""
    futures_only: ClassVar[tuple[str, ...]] = ()
    """Fields that only rendering and interventions read. A change reruns no search or replay."""

    kind: str
    """Which simulator runs."""
    lanes: Count = 32
    """Worlds stepped together on a GPU. A CPU steps one at a time."""

    @property
    @abstractmethod
    def parameters(self) -> int:
        """The length of the parameter vector."""

    @property
    @abstractmethod
    def carriers(self) -> int:
        """The number of particles, tracers or sites that are observed."""

    @property
    def period(self) -> float | None:
        """The side of the torus that positions wrap on, if they do."""
        return None

    def centre(self, seed: int) -> np.ndarray:
        """Where a search starts, and what random controls scatter around."""
        return np.zeros(self.parameters, np.float32)

    def check_blocks(self, blocks: int) -> None:
        """Raise `ValueError` if the world cannot be cut into `blocks` × `blocks` for C5."""

    def check_perturbation(self, amount: float) -> None:
        """Raise `ValueError` if `Substrate.perturb` cannot apply this amount."""

    def describe(self, parameters: Any) -> str:
        """A short name for a parameter vector, where the substrate has a notation."""
        return ""

    def build(self) -> "Substrate[Any]":
        return load(self.implementation)(self)
