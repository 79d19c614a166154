"""Settings of branched futures: where they start, how long they run, and what constrains them."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from mspd.settings import Count, NonNegative, Settings, Several, Whole

Steps = Annotated[tuple[Count, ...], Field(min_length=1)]


class Replicates(Settings):
    """How many futures a state gets, and where their randomness comes from."""

    seed: Whole = 12345
    """The seed from which each future's own is computed, by the formula of the paper's B.6."""
    futures: Several
    """Futures per state."""


class Continuations(Replicates):
    """A family of futures of one state."""

    perturbation: NonNegative = 0
    """The nudge that each future starts with: Life's share of flipped cells, or the standard
    deviation of Particle Life++'s position jitter. With 0, futures differ by their seeds alone."""
    horizons: Steps
    """The numbers of steps over which futures are compared, ascending. Each future is run once, to
    the longest."""
    frames: Count
    """Frames compared per horizon, evenly spaced and rounded down to the metric's `every`."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if list(self.horizons) != sorted(set(self.horizons)):
            raise ValueError("horizons: must ascend, with no repeats")
        return self

    def retained(self, horizon: int, every: int, after: int = 0) -> list[int]:
        """Return the steps since the branch point at which frames are compared, for one horizon.

        They are multiples of `every`. Those up to and including `after` are left out.
        """
        spaced = (i * horizon // self.frames // every * every for i in range(1, self.frames + 1))
        return [offset for offset in spaced if offset > after]


class ComparedFutures(Continuations):
    """A family of futures, with the distance that compares two of them."""

    distance: Literal["chamfer", "hamming"]
    """Chamfer distance between embedded frames, or the share of pixels that differ."""


class Selection(Settings):
    """Which windows a branch state may come from."""

    earliest: Whole = 0
    """No state is taken from a window whose centre is before this step."""
    latest: Count
    """No state is taken from a window whose centre is after this step."""

    def eligible(self, centres: list[int]) -> list[int]:
        """The indices of the windows whose centres lie in the allowed steps."""
        return [k for k, centre in enumerate(centres) if self.earliest <= centre <= self.latest]


class Strata(Selection):
    """Random windows from the top, middle and bottom fifths of branch energy."""

    kind: Literal["strata"]
    per_stratum: Count
    """States drawn from each of the three strata."""
    middle: bool = True
    """Whether the middle stratum is branched. C2's contrast is the same without it, at two thirds
    of the cost; its figures, its correlations and C5 then have fewer states."""
    equal_speed: bool = False
    """Whether to replace the fifths by `per_stratum` pairs of windows in which the world moves
    equally fast, and ΔH differs as much as it can. There is then no middle stratum."""

    @staticmethod
    def pools(windows: int) -> dict[str, list[int]]:
        """Return the ranks that belong to each stratum, where rank 0 has the lowest energy.

        `high` is the quantiles from 80 to 100%, `mid` those from 40 to 60%, and `low` those up to
        20%.
        """
        fifths = {"high": 4, "mid": 2, "low": 0}
        last = max(1, windows - 1)
        return {
            name: [rank for rank in range(windows) if low * last <= 5 * rank <= (low + 1) * last]
            for name, low in fifths.items()
        }


class Ranks(Selection):
    """Windows at evenly spaced ranks of branch energy."""

    kind: Literal["ranks"]
    states: Annotated[Count, Field(ge=4)]
    """How many states are branched."""


class AtWindows(Replicates):
    """Branch at the centres of windows that are chosen by the winner's ΔH."""

    selection: Annotated[Strata | Ranks, Field(discriminator="kind")]
    """Strata give a sign test over groups; ranks give a correlation within one trajectory."""
    source: Literal["first", "best"] = "first"
    """Which run of the winner is branched: the replay's `first`, or the `best` by MSPD among the
    contexts of the search."""

    @property
    def paired_by_speed(self) -> bool:
        """Whether choosing the states needs each window's speed."""
        return isinstance(self.selection, Strata) and self.selection.equal_speed


class AtStep(Replicates):
    """Branch every rollout at one step."""

    step: Whole
    """The step at which futures begin. Until then the world runs undisturbed."""
    baseline: Literal["perturbed", "independent"]
    """How ordinary variability is measured. `perturbed` compares nudged copies of the state, and
    constrains each of them. `independent` compares runs from different initial states."""


class Constraint(Settings):
    """C5's intervention: walls for Flow-Lenia and Life, a cell shuffle for Particle Life++."""

    blocks: Count
    """The world is cut into blocks × blocks regions."""
    releases: Annotated[tuple[Whole, ...], Field(min_length=1)]
    """For each horizon, the step at which the walls are removed. Only later frames are compared."""


class Branching(NamedTuple):
    """What one claim asks of the branch, futures and embed stages."""

    points: AtWindows | AtStep
    """Which states are branched."""
    futures: ComparedFutures
    constraint: Constraint | None = None
    """If given, every member is branched, and its futures get a constrained arm."""
    variant: str = ""
    """The suffix of the variant whose replay is branched. If empty, the experiment's own is."""

    @property
    def embedded(self) -> bool:
        """Whether the distance reads embeddings, rather than the frames themselves."""
        return self.futures.distance == "chamfer"
