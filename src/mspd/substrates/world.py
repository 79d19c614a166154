"""The base class of a substrate's settings, which can be read without its dynamics or JAX."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from mspd.errors import MspdError
from mspd.limits import MOST_CARRIERS, MOST_CELLS, MOST_PAIRS, check_size
from mspd.settings import Count, Settings, load
from mspd.substrates.base import Substrate
from mspd.substrates.simulator import Simulator, simulator_of


class SearchDefaults(NamedTuple):
    """How a kind of world is measured and searched when its user does not say."""

    metric: Mapping[str, Any] = {}
    """The keys in which its estimator differs from the general default."""
    spread: float = 1.0
    """The standard deviation of random rules."""
    mutation: float = 0.3
    """That of a workflow's search from given rules, as a share of `spread`."""
    perturbation: float = 0.001
    """What makes futures differ, if the world has no noise of its own."""
    mutations: tuple[float, float] = (0.04, 0.6)
    """Those of the smallest and the largest mutation that `explore` tries, likewise."""
    climbing: float = 0.6
    """The share of `explore`'s new rules that its evolution strategy proposes, at most 0.8."""


class World(Settings):
    """The settings of one substrate.

    A subclass adds its own settings as annotated fields, which the config's `world` section
    fills. In the built-in substrates, their defaults are the paper's values.
    """

    implementation: ClassVar[str]
    """Where the simulator is.

    For the class Vicsek in vicsek.py, it is `vicsek:Vicsek`.
    """
    painter: ClassVar[str | None] = None
    """The `module:class` that draws this world in films. With None, they show `Substrate.draw`."""
    title: ClassVar[str]
    """The name in tables and figures."""
    laws: ClassVar[Literal["displacement", "categorical"]] = "displacement"
    """Whether observations are carrier positions or binary boards."""
    length_unit: ClassVar[str] = "world widths"
    """What positions are measured in, for the labels of figures."""
    passive_carriers: ClassVar[bool] = False
    """Whether carriers leave the dynamics alone, so that `Simulator.thin` may drop some."""
    binary_parameters: ClassVar[bool] = False
    """Whether the parameters are bits, to be swept, rather than real numbers."""
    stochastic: ClassVar[bool] = False
    """Whether the seed still matters once the initial state is drawn."""
    futures_only: ClassVar[tuple[str, ...]] = ()
    """Fields that only rendering and interventions read. A change reruns no search or replay."""
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}
    """The name, the lowest value and the highest value of each parameter, in their order. A rule
    can then be written as a dict, and searches stay within these bounds."""
    search_defaults: ClassVar[SearchDefaults] = SearchDefaults()

    kind: str
    """Which simulator runs: a built-in name, or `module:class` of your own `mspd.World`."""
    lanes: Count | None = None
    """Worlds stepped together on a GPU; null chooses by the world's size. A smaller batch is padded
    to this many, and a GPU may round differently with another number. A CPU ignores it."""

    @property
    def parameters(self) -> int:
        """The length of the parameter vector. A world with `ranges` need not define it."""
        return len(self.ranges)

    @property
    @abstractmethod
    def carriers(self) -> int:
        """The number of particles, tracers or sites that MSPD follows."""

    @property
    def grid_cells(self) -> int:
        """The number of cells in the grid, if there is one."""
        return 0

    @property
    def pairs_per_step(self) -> int:
        """About how many pairs of particles a step visits, if it visits any."""
        return 0

    @property
    def step_cost(self) -> int:
        """Roughly what a step costs, in units of one cell of Flow-Lenia. It changes no CPU result.

        It decides how many steps go into one call, and the default of `lanes`.
        """
        return self.grid_cells + self.pairs_per_step // 4 or 32 * self.carriers

    @property
    def period(self) -> float | None:
        """The side of the torus that positions wrap on, or None if they do not wrap."""
        return None

    @property
    def lattice(self) -> tuple[int, ...] | None:
        """The rows and columns of a field's patches, which `observe` lists row by row.

        With None, a field's patches are taken to be a square.
        """
        return None

    @property
    def delta_h_unit(self) -> str:
        """The unit of the heterogeneity ΔH, for the labels of figures."""
        return f"{self.length_unit} per step" if self.laws == "displacement" else "√nat"

    def centre(self, seed: int) -> np.ndarray:
        """The (parameter,) vector that a search starts at and random controls scatter around."""
        if self.ranges:
            return np.mean(list(self.ranges.values()), axis=1).astype(np.float32)
        return np.zeros(self.parameters, np.float32)

    def moved(self, rules: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Add a search's (..., parameter) offsets to some rules.

        With `ranges`, an offset is in half ranges, and a rule is reflected at the bounds. Offsets
        with a spread of 1 then cover the ranges about evenly.
        """
        if not self.ranges:
            return (rules + offsets).astype(np.float32)
        low, high = np.array(list(self.ranges.values()), np.float64).T
        share = (rules - low) / (high - low) + offsets / 2
        reflected = low + (high - low) * np.abs(share - 2 * np.rint(share / 2))
        return np.where(offsets == 0, rules, reflected).astype(np.float32)

    def widened(self, factor: float) -> dict[str, Any]:
        """The settings to change for the same dynamics and density, `factor` times as wide.

        `Rule.enlarged` calls this. The length of the parameter vector must not change.
        """
        raise MspdError(f"{self.title} cannot be enlarged, since its World defines no `widened`")

    def neutral(self) -> Self:
        """The settings of the neutral twin, whose mutations give new labels and change nothing."""
        raise MspdError(f"{self.title} has no lineages, since its World defines no `neutral`")

    def check_blocks(self, blocks: int) -> None:
        """Raise `ValueError` if the world cannot be cut into `blocks` × `blocks` for C5."""

    def check_perturbation(self, amount: float) -> None:
        """Raise `ValueError` if `Substrate.perturb` cannot apply this amount."""

    def describe(self, parameters: Any) -> str:
        """A short name for a parameter vector, such as B3/S23, or "" if there is no notation."""
        named = zip(self.ranges, parameters, strict=False)
        return ", ".join(f"{name} {value:.4g}" for name, value in named)

    def place(self, observation: np.ndarray) -> np.ndarray:
        """Where one frame's carriers are in a picture: (carrier, 2) shares of its two sides."""
        if self.lattice and len(self.lattice) == 2:
            return (np.indices(self.lattice).reshape(2, -1).T + 0.5) / self.lattice
        return observation[:, :2] / (self.period or 1)

    def landmarks(self) -> dict[str, np.ndarray]:
        """Well-known parameter vectors by name, whose ranks the table of a sweep shows."""
        return {}

    def for_display(self) -> Self:
        """Return settings with the same dynamics, drawn for people rather than for an encoder."""
        if "pixels" in self.futures_only:
            return self.model_copy(update={"pixels": 256})
        return self

    def check_limits(self) -> None:
        """Refuse a world that is too large to run."""
        check_size(f"cells in a world of {self.title}", self.grid_cells, MOST_CELLS)
        if self.laws == "displacement":
            check_size(f"carriers in a world of {self.title}", self.carriers, MOST_CARRIERS)
        check_size(f"pairs in a step of {self.title}", self.pairs_per_step, MOST_PAIRS)

    def substrate_class(self) -> type[Substrate[Any]]:
        """Import the class that `implementation` names."""
        return load(self.implementation)

    def build(self) -> Simulator[Any]:
        """Create the simulator of worlds with these settings."""
        self.check_limits()
        return simulator_of(self.substrate_class(), self)
