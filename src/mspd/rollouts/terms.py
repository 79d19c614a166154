"""Terms: the numbers that can be measured on a rollout, and so be maximised or put on a map.

A user's own term is a function of one rollout. The names of its arguments say what it is given:

| Argument | Value |
|---|---|
| `observations` | (frame, ...): what the metric reads |
| `frames` | (frame, row, column, 3) uint8 pictures, evenly spaced in time |
| `embeddings` | (frame, feature): those pictures as an image encoder's unit vectors |
"""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import Metric
from mspd.metric.lasting import FEWEST_WINDOWS, lasting_organisation
from mspd.metric.organisation import FEWEST_CARRIERS, organisation
from mspd.plugins import is_import_path, load_plugin
from mspd.rollouts import looks
from mspd.rollouts.prompts import match
from mspd.rollouts.rollout import Embedder, Rollout
from mspd.rollouts.speed import steadiness, visibility
from mspd.substrates.world import World

ARGUMENTS = ("observations", "frames", "embeddings")
FRAMES = 16
"""How many pictures of a rollout a term is given, unless a search asks for another number."""


@dataclass(frozen=True)
class Term:
    """How to measure one number on a rollout, and what the rollout must keep for that."""

    measure: Callable[[Rollout], float]
    pictures: frozenset[int] = frozenset()
    """The counts with which `measure` calls `Rollout.frames`."""
    all_carriers: bool = False
    """Whether it reads carriers that MSPD does not."""
    embeds: bool = False
    """Whether it needs an image encoder."""


def _lasting_organisation(rollout: Rollout) -> float:
    """The score has no units, so a world that is too slow to see is marked down here."""
    score = lasting_organisation(rollout.half_traces())
    if rollout.world.laws == "categorical" or score == 0:
        return score
    metric = rollout.estimator.metric
    judged = rollout.observations[metric.start // metric.every :]
    return score * visibility(judged, rollout.lag // metric.every, rollout.world.period)


def _organisation(rollout: Rollout) -> float:
    return organisation(rollout.half_traces(), rollout.estimator.metric.scales)


_OF_ROLLOUTS = {
    "mspd": Term(lambda rollout: rollout.mspd_and_amplitude()[0]),
    "amplitude": Term(lambda rollout: rollout.mspd_and_amplitude()[1]),
    "organisation": Term(_organisation, all_carriers=True),
    "lasting_organisation": Term(_lasting_organisation, all_carriers=True),
    "speed": Term(lambda rollout: float(rollout.speeds().mean())),
    "steadiness": Term(lambda rollout: steadiness(rollout.speeds())),
    "cover": Term(lambda rollout: looks.cover(rollout.frames(1)), frozenset({1})),
    "smoothness": Term(lambda rollout: looks.smoothness(rollout.frames(1)), frozenset({1})),
}
_OF_PICTURES: dict[str, Callable[..., float]] = {
    "open_endedness": looks.open_endedness,
    "structural_complexity": looks.structural_complexity,
}
"""These are written as a user's own function is."""


def term_of(
    wanted: Any,
    *,
    frames: int = FRAMES,
    embedder: Embedder | None = None,
    prompts: Sequence[str] = (),
) -> Term:
    """The term for a built-in name, a `module:function` path, or a function.

    A function that reads pictures gets `frames` of them, and `prompt` reads `prompts`. A caller
    that only asks what a term needs may leave out the other arguments.
    """
    if wanted == "prompt":
        return _prompt(prompts, embedder)
    if callable(wanted):
        return _of_function(getattr(wanted, "__name__", repr(wanted)), wanted, frames, embedder)
    if is_import_path(wanted):
        return _of_function(wanted, load_plugin(wanted), frames, embedder)
    if isinstance(wanted, str) and wanted in _OF_PICTURES:
        return _of_function(wanted, _OF_PICTURES[wanted], frames, embedder)
    if isinstance(wanted, str) and wanted in _OF_ROLLOUTS:
        return _OF_ROLLOUTS[wanted]
    known = ", ".join([*_OF_ROLLOUTS, *_OF_PICTURES, "prompt"])
    raise MspdError(f"{wanted!r} is neither one of {known} nor an import path, module:function")


def _prompt(texts: Sequence[str], embedder: Embedder | None) -> Term:
    def measure(rollout: Rollout) -> float:
        assert embedder is not None
        return match(rollout.frames(len(texts)), texts, embedder)

    return Term(measure, pictures=frozenset({len(texts)}), embeds=True)


def why_undefined(name: str, world: World, metric: Metric) -> str | None:
    """Say why a term cannot be measured in this world with this estimator, or return None."""
    if name in ("organisation", "lasting_organisation") and world.carriers < FEWEST_CARRIERS:
        return f"{name} needs {FEWEST_CARRIERS} carriers, and the world has {world.carriers}"
    if name == "lasting_organisation" and metric.windows < FEWEST_WINDOWS:
        return f"{name} needs {FEWEST_WINDOWS} windows, and the metric has {metric.windows}"
    return None


def _of_function(name: str, function: Any, frames: int, embedder: Embedder | None) -> Term:
    takes = _argument_names(function)
    if not takes or not takes <= set(ARGUMENTS):
        raise MspdError(f"{name} must be a function of one or more of {', '.join(ARGUMENTS)}")

    def measure(rollout: Rollout) -> float:
        given = {}
        if "observations" in takes:
            given["observations"] = rollout.observations.copy()  # the function may change it
        if "frames" in takes:
            given["frames"] = rollout.frames(frames)
        if "embeddings" in takes:
            assert embedder is not None
            given["embeddings"] = rollout.embeddings(embedder, frames).copy()
        value = np.asarray(function(**given))
        if value.shape or value.dtype.kind not in "fiub":
            raise MspdError(f"the objective {name} must return one number, not {value!r:.60}")
        return float(value)

    return Term(
        measure,
        pictures=frozenset() if takes == {"observations"} else frozenset({frames}),
        all_carriers="observations" in takes,
        embeds="embeddings" in takes,
    )


def _argument_names(function: Any) -> set[str]:
    """The arguments that a term's function is to be given. Others may keep their defaults."""
    if not callable(function):
        return set()
    return {
        name
        for name, argument in inspect.signature(function).parameters.items()
        if name in ARGUMENTS or argument.default is argument.empty
    }


def weighted_sum(weighted: Iterable[tuple[Term, float]]) -> Term:
    """One term that adds up several, each times its weight."""
    parts = list(weighted)
    return Term(
        lambda rollout: sum(weight * term.measure(rollout) for term, weight in parts),
        pictures=frozenset().union(*(term.pictures for term, _ in parts)),
        all_carriers=any(term.all_carriers for term, _ in parts),
        embeds=any(term.embeds for term, _ in parts),
    )
