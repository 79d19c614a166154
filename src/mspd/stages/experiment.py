"""An experiment: one entry under `substrates` in the config.

This class holds the keys that the shared pipeline reads. Each analysis that has keys of its own
there adds them in a subclass, and `mspd.study.config` joins those subclasses into one.
"""

from functools import partial
from typing import Annotated, Any, Self

from pydantic import model_validator

from mspd.errors import MspdError
from mspd.futures.future_settings import Branching, ComparedFutures
from mspd.metric.estimator_settings import AnyMetric
from mspd.refusals import validated
from mspd.rollouts.rule import checked_parameters
from mspd.rollouts.terms import why_undefined
from mspd.search.replay_settings import Replay, Unit
from mspd.search.search_settings import Controls, Search
from mspd.settings import Count, Settings, check_key, matching, require
from mspd.stages.experiment_defaults import merged, with_defaults
from mspd.substrates.registry import AnyWorld

Code = Annotated[str, *matching("code-[0-9a-f]{16}", "code- and 16 hexadecimal digits")]


class Experiment(Settings):
    """One substrate with its search, its controls, and the rollouts that are measured.

    Only `world` must be given: `experiment_defaults` fills in the other keys.
    """

    world: AnyWorld
    """The kind of world, and its settings."""
    groups: Count
    """Independent searches, each with its own controls."""
    unit: Unit = "group"
    """What C1 and C5 count: groups, or the contexts of a single group."""
    search: Search
    """How parameters are optimised."""
    keep_search: Code | tuple[Code, ...] | None = None
    """The `code` attribute of finished searches that stay in use although a file that they read has
    changed, or a list of them. Their settings must still be the config's."""
    controls: Controls
    """The random rules that each winner is compared with."""
    replay: Replay
    """The rollouts that the claims are measured on."""
    metric: AnyMetric
    """The estimator that measures the replays after the search. Its `every` also spaces their
    frames."""

    @property
    def sigma_of_controls(self) -> float | None:
        """The standard deviation of random rules, or None if they are uniform bits."""
        return self.controls.sigma or self.search.strategy.initial_sigma

    @property
    def branchings(self) -> dict[str, Branching]:
        """The futures that claims ask for, by claim. A claim's subclass adds its own."""
        return {}

    def branching(self, claim: str) -> Branching:
        """The futures of one claim, which this experiment must test."""
        if claim not in self.branchings:
            raise MspdError(f"{self.world.title} has no {claim} section that branches futures")
        return self.branchings[claim]

    @property
    def embeds_futures(self) -> bool:
        """Whether any claim compares futures through the encoder."""
        return any(each.embedded for each in self.branchings.values())

    def varied(self, changes: dict[str, Any], key: str) -> Self:
        """Return a validated copy with `changes` laid over it, as `merged` does.

        `key` is the config key that asked for the changes, and is named in any error.
        """
        values = merged(self.model_dump(mode="json"), changes)
        return validated(type(self), values, f"config key {key}: ")

    def check_futures(self, key: str, futures: ComparedFutures, *, differ: bool = False) -> None:
        """Raise `ValueError` if the futures under the config key `key` do not fit this world.

        `differ` says that they start from different states, and so need no perturbation or noise.
        """
        world, every = self.world, self.metric.every
        if futures.perturbation:
            check_key(f"{key}.perturbation", world.check_perturbation, futures.perturbation)
        require(
            futures.perturbation or differ or world.stochastic,
            f"{key}.perturbation: with 0, all futures of {world.title} would be the same",
        )
        require(
            futures.horizons[0] >= futures.frames * every,
            f"{key}.frames: {futures.frames} frames at least {every} steps apart do not fit a "
            f"horizon of {futures.horizons[0]}",
        )
        require(
            futures.distance != "hamming" or world.laws == "categorical",
            f"{key}.distance: hamming compares binary boards, but {world.title} has none",
        )

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, values: Any) -> Any:
        return with_defaults(values)

    @model_validator(mode="after")
    def _pipeline_fits(self) -> Self:
        world, replay, metric = self.world, self.replay, self.metric
        for key, each in {"search.metric": self.search.metric, "metric": metric}.items():
            require(each.kind == world.laws, f"{key}.kind: {world.title} needs {world.laws}")
        check_key("world", type(world).check_limits, world)
        require(world.carriers >= 2, "world: heterogeneity needs at least 2 carriers")
        try:
            self.search.strategy.check_world(world)
        except ValueError as error:
            raise ValueError(f"search.strategy.{error}") from None
        for name in self.search.terms:
            problem = why_undefined(name, world, self.search.metric)
            require(not problem, f"search.objective: {problem}")
        require(
            len(self.search.start) <= self.groups,
            f"groups: is {self.groups}, which leaves some of the rules of search.start out",
        )
        for rule in self.search.start:
            check_key("search.start", partial(checked_parameters, world), rule)
        require(
            not (self.search.start and self.search.strategy.binary),
            f"search.start: the strategy {self.search.strategy.kind} starts from no rule; "
            "use the strategy centre",
        )
        require(
            self.unit == "group" or self.groups == 1,
            "groups: must be 1 when the unit is the context",
        )
        require(metric.stop <= replay.steps, f"metric.stop: exceeds replay.steps ({replay.steps})")
        require(
            replay.snapshot_every % metric.every == 0,
            f"replay.snapshot_every: must be a multiple of metric.every ({metric.every})",
        )
        return self
