"""Settings of a search and of its matched controls (appendices B.3, B.4 and C)."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from mspd import seeds
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.terms import FRAMES, term_of
from mspd.search.strategy import AnyStrategy
from mspd.settings import Count, Number, Positive, Settings, Whole, require

_Start = Annotated[
    tuple[tuple[Number, ...], ...], WithJsonSchema({"type": ["string", "object", "array"]})
]
"""The rules' parameters. An experiment loads those that a config names, before this is checked."""


def _by_name(objective: Any) -> Any:
    return {objective: 1} if isinstance(objective, str) else objective


def _known_terms(objective: dict[str, float]) -> dict[str, float]:
    kept = {name: weight for name, weight in sorted(objective.items()) if weight}
    for name in kept:
        term_of(name)
    return kept


Weights = Annotated[
    dict[str, Number],
    BeforeValidator(_by_name, json_schema_input_type=str | dict[str, float]),
    AfterValidator(_known_terms),
]
"""An objective: the weight of each term, or the name of its only one."""


def _listed(texts: Any) -> Any:
    return [texts] if isinstance(texts, str) else texts


Prompts = Annotated[
    tuple[Annotated[str, Field(min_length=1)], ...],
    BeforeValidator(_listed, json_schema_input_type=str | list[str]),
]


def in_words(objective: dict[str, float]) -> str:
    """An objective as tables name it, such as `mspd + 0.1 × open_endedness`."""
    return " + ".join(n if w == 1 else f"{w:g} × {n}" for n, w in objective.items())


class Search(Settings):
    """How one group's parameters are optimised."""

    strategy: AnyStrategy
    """How candidates are proposed."""
    start: _Start = ()
    """Rules to start from, in place of the world's centre: examples' names, saved rules, stores, or
    `{source: STORE, member: N}`. The groups take them in turn. With the strategy `centre` they are
    not searched, and the claims are tested on them as they are."""
    seed: Whole
    """Group g proposes candidates from seed + g."""
    contexts: Count
    """Rollouts per candidate. A context is an initial state, its noise and a metric seed."""
    context_seed: Whole
    """Group g derives its contexts from context_seed + 2g."""
    redraw_contexts: bool = False
    """Whether each generation gets new contexts, shared by its candidates."""
    objective: Weights = Field(default={"mspd": 1.0})
    """Weights of the terms whose sum, averaged over contexts, is maximised: `mspd`,
    `amplitude` (the mean of clipped ΔH), `organisation`, `lasting_organisation`, `open_endedness`,
    `structural_complexity`, `prompt`, or your own `module:function`. 0 drops a term."""
    prompts: Prompts = ()
    """For the term `prompt`: what the last picture should show, or a list of what evenly spaced
    pictures should show in turn. The `encoder` must read texts, as `siglip` does."""
    frames: Annotated[Count, Field(ge=2)] = FRAMES
    """Pictures per rollout, evenly spaced, for the terms that read pictures or embeddings."""
    metric: AnyMetric
    """The estimator of MSPD in the search. A rollout ends at its `stop`."""

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        require(self.objective, "objective: every weight is 0")
        if "prompt" in self.objective:
            require(self.prompts, "prompts: the term prompt needs at least one text")
        elif self.prompts:
            raise ValueError("prompts: only the term prompt reads them, and the objective lacks it")
        require(
            len(self.prompts) <= self.frames,
            f"prompts: {len(self.prompts)} texts need as many `frames`, not {self.frames}",
        )
        logged = self.metric.stop // self.metric.every
        if self.draws and self.frames > logged:
            raise ValueError(f"frames: is {self.frames}, but a rollout logs only {logged} frames")
        if self.strategy.binary and self.redraw_contexts:
            raise ValueError("redraw_contexts: must be false, since a sweep has one generation")
        return self

    @property
    def terms(self) -> list[str]:
        """The objective's terms other than MSPD and the amplitude, which are always measured."""
        return [name for name in self.objective if name not in ("mspd", "amplitude")]

    @property
    def weights(self) -> list[float]:
        """The weight of each column that an `Objective` returns. That of `failed` is 0."""
        own = [self.objective.get("mspd", 0), self.objective.get("amplitude", 0), 0]
        return own + [self.objective[name] for name in self.terms]

    @property
    def embeds(self) -> bool:
        """Whether a term reads embeddings, so that the search needs the encoder."""
        return any(term_of(name).embeds for name in self.terms)

    @property
    def draws(self) -> bool:
        """Whether a term reads pictures or their embeddings, so that rollouts are rendered."""
        return any(term_of(name).pictures for name in self.terms)

    def context_seeds(self, group: int, iteration: int) -> list[int]:
        """The seeds of the contexts that one generation of one group is scored on."""
        draw = iteration if self.redraw_contexts else 0
        base = self.context_seed + 2 * group
        return [seeds.derive(base, "context", draw, c) for c in range(self.contexts)]


class Controls(Settings):
    """The random parameter vectors that a winner is compared with."""

    count: Whole = 3
    """Random parameter vectors per group, drawn around the world's centre. C2 alone can do with
    0."""
    sigma: Positive | None = None
    """Their standard deviation; null is the strategy's. With `search.start`, it is by default the
    world's usual one."""
    seed: Whole
    """Group g draws them from seed + 10000g."""
