"""What is known about a substrate without importing its simulator (or JAX)."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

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
    """Which simulator runs: a built-in name, or `module:class` of your own `mspd.World`."""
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

    @property
    def delta_h_unit(self) -> str:
        return f"{self.length_unit} per step" if self.laws == "displacement" else "√nat"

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

    def place(self, observation: np.ndarray) -> np.ndarray:
        """(carrier, 2): where in a picture one frame's carriers are, as shares of its two sides."""
        return observation[:, :2] / (self.period or 1)

    def landmarks(self) -> dict[str, np.ndarray]:
        """Well-known parameter vectors by name, to rank in a sweep."""
        return {}

    def for_display(self) -> Self:
        """The same dynamics, drawn for people to look at rather than for an encoder."""
        if "pixels" in self.futures_only:
            return self.model_copy(update={"pixels": 256})
        return self

    def build(self) -> "Substrate[Any]":
        return load(self.implementation)(self)
