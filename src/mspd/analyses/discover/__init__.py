"""Discovery: which different worlds of high score does a substrate hold, and how do they look?

A survey of random rules measures how repeatable the score is. Quality-diversity searches then fill
a map whose axes are two traits, and random searches get the same budget. Every find is chosen on
fresh contexts and scored on yet others, also much later and in a wider world.
"""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.evaluator import Embedder
from mspd.rollouts.terms import term_of
from mspd.search.grid import Axes, Range, Speeds
from mspd.search.search_settings import Prompts, Weights
from mspd.settings import Count, Fraction, Name, Positive, Settings, Whole, require
from mspd.stages.tower import Tower
from mspd.substrates.registry import AnyWorld

LEARNED_TRAITS = ("embedding_1", "embedding_2")
"""The first two principal components of how random rules look to the encoder."""
LATE = 5
"""A find is scored again on the last steps of a run that is this many times as long."""
WIDE = 2
"""A find is scored again in a world this many times as wide."""


def _known_trait(name: str) -> str:
    if name not in LEARNED_TRAITS:
        term_of(name)
    return name


Trait = Annotated[str, AfterValidator(_known_trait)]


class Space(Settings):
    """What decides the result of one rollout of a rule, and how random rules are drawn."""

    world: AnyWorld
    metric: AnyMetric
    """It has exactly one lag."""
    look: Trait
    """The trait on the map's vertical axis."""
    across: Trait
    """The trait on its horizontal axis."""
    sigma: Positive
    objective: Weights
    prompts: Prompts = ()
    encoder: Tower | None = None
    """Only if the objective or a trait needs one."""

    @property
    def named_terms(self) -> list[str]:
        """The names of the objective's terms and of the two traits."""
        return [*self.objective, self.across, self.look]

    @property
    def learns_axes(self) -> bool:
        """Whether an axis of the map is learned from the survey's embeddings."""
        return self.across in LEARNED_TRAITS or self.look in LEARNED_TRAITS

    def embedder(self) -> Embedder | None:
        """Load the encoder, if one is needed."""
        return self.encoder.load() if self.encoder else None

    @property
    def embeds(self) -> bool:
        """Whether measuring a rollout needs the encoder."""
        return self.learns_axes or any(term_of(name).embeds for name in self.named_terms)


class Exploration(Settings):
    """How one substrate is explored."""

    world: AnyWorld | None = None
    """The world to explore; null takes that of the study's substrate of the same name."""
    metric: AnyMetric | None = None
    """The estimator, with one lag and a `start` after the transients; null takes the post-hoc
    estimator of the study's substrate of the same name, at the middle one of its lags."""
    objective: Weights | None = None
    """What is maximised here, if not `discover.objective`."""
    prompts: Prompts = ()
    """The texts of the term `prompt` here, if not `discover.prompts`."""
    speeds: Speeds | None = None
    """The lowest and highest speed per step. Both searches reject rules outside them, and they are
    the ends of the map's speed axis. Null takes a range around the speeds of random rules."""
    axes: tuple[Trait, Trait] = ("speed", "cover")
    """The map's two traits, horizontal first: terms, your own `module:function`, or `embedding_1`
    and `embedding_2`, which are learned from the encoder."""
    ranges: tuple[Range | None, Range | None] = (None, None)
    """The ends of those two axes; null takes a range around the values of random rules. Rules
    beyond them go into the outermost cells."""
    cells: Annotated[Count, Field(ge=2, le=12)] = 6
    """Cells along each side of the map."""
    steadiness: Fraction = 0.4
    """Both searches reject a rule whose slowest quarter of the judged steps has less than this
    share of its mean speed."""
    sigma: Positive | None = None
    """The standard deviation of random rules; null takes the world's usual one."""
    mutation: Positive | None = None
    """That of the largest mutation, as a share of `sigma`; null takes the world's usual one."""
    finest_mutation: Positive | None = None
    """That of the smallest, likewise."""
    rollouts: Count = 2000
    """Rollouts in each search. Raising it continues the finished searches."""

    @property
    def map_axes(self) -> Axes:
        """The map that these keys describe."""
        own = self.model_dump(include={"speeds", "cells", "steadiness"})
        across, looks = self.ranges
        return Axes(
            across=across, looks=looks, by_speed=self.axes[0] == "speed", rejects=True, **own
        )

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.metric and len(self.metric.lags) > 1:
            raise ValueError(f"metric.lags: discovery takes one lag, not {len(self.metric.lags)}")
        require(self.objective != {}, "objective: every weight is 0")
        require(len(set(self.axes)) == 2, "axes: must be two different traits")
        if self.axes[0] == "speed":
            require(not self.ranges[0], "ranges: the first must be null, since `speeds` sets it")
        return self


class Judging(Settings):
    """How finds are evaluated again, on contexts that no search saw."""

    seed: Whole = 0
    """Every rule and context derives from it."""
    finalists: Count = 6
    """The best rules of a search, which compete to be its best find."""
    choosing_contexts: Count = 5
    """Fresh contexts on which they compete, as do the candidates for each cell of the map."""
    unseen_contexts: Annotated[Count, Field(ge=2)] = 16
    """Further contexts, which play no part in any choice. The scores shown come from these."""
    must_keep: Fraction = 0.5
    """A find fades if, at five times the judged steps, it keeps less than this share of its score.
    One that fades ranks below all that do not. With 0, late scores decide nothing."""


class Discover(Judging):
    """Quality-diversity searches, their maps, and a comparison with random search."""

    substrates: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """Which to explore: keys of `explorations`, or substrates of the study; null is all of both."""
    objective: Weights = Field(default={"lasting_organisation": 1.0})
    """What the searches maximise: a term's name, or weights as in `search.objective`."""
    prompts: Prompts = ()
    """The texts of the term `prompt`, as in `search.prompts`."""
    repeats: Count = 1
    """Independent searches. With more than one, the target `discover` also sets as many random
    searches against them. A sign test needs at least 5 to reach p < 0.05."""
    repeats_per_job: Count = 3
    """Searches that one job runs, to spare start-up time. It changes no result."""
    later_contexts: Count = 4
    """How many of the unseen contexts a map's finds are also scored on late, and in a wider
    world."""
    survey_rules: Annotated[Count, Field(ge=3)] = 40
    """Random rules from which repeatability, and any range that is not given, are estimated."""
    survey_contexts: Annotated[Count, Field(ge=2)] = 4
    """Contexts that each of them is run in."""
    explorations: dict[Name, Exploration] = Field(default_factory=dict)
    """Settings by substrate. One that is not listed here gets the defaults."""

    @model_validator(mode="after")
    def _has_objective(self) -> Self:
        require(self.objective, "objective: every weight is 0")
        return self
