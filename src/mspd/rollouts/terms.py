"""Terms: the numbers that can be measured on a rollout, and so be maximised or put on a map."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import Metric
from mspd.metric.organisation import FEWEST_CARRIERS
from mspd.plugins import is_import_path, load_plugin
from mspd.rollouts import looks
from mspd.rollouts.descent import excess_activity, why_no_lineages
from mspd.rollouts.evaluator import Embedder, Rollouts, Term
from mspd.rollouts.functions import function_term
from mspd.rollouts.prompts import likeness
from mspd.rollouts.speed import steadiness
from mspd.settings import load
from mspd.substrates.world import World

FRAMES = 16
"""How many pictures of a rollout a term is given, unless a search asks for another number."""
FEWEST_WINDOWS = 7
"""Lasting organisation needs room for a rise and a fall in each third of the run."""


def _paper_scores(rollouts: Rollouts) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):  # a world of the batch may have blown up
        return rollouts.evaluator.estimator.mspd_and_amplitude(rollouts.measured.traces)


_TRACES, _SPEEDS = frozenset({"traces"}), frozenset({"speeds"})
_HALVES, _LASTING = frozenset({"halves"}), frozenset({"lasting"})
_OF_ROLLOUTS = {
    "mspd": Term(lambda rollouts: _paper_scores(rollouts)[0], _TRACES),
    "amplitude": Term(lambda rollouts: _paper_scores(rollouts)[1], _TRACES),
    "organisation": Term(lambda rollouts: rollouts.measured.organisation, _HALVES),
    "lasting_organisation": Term(lambda rollouts: rollouts.measured.lasting, _LASTING),
    "speed": Term(lambda rollouts: rollouts.measured.speeds.mean(axis=1), _SPEEDS),
    "steadiness": Term(lambda rollouts: steadiness(rollouts.measured.speeds), _SPEEDS),
    "excess_activity": Term(excess_activity),
}
_OF_PICTURES: dict[str, tuple[Callable[..., float], int | None]] = {
    "cover": (looks.cover, 1),
    "smoothness": (looks.smoothness, 1),
    "open_endedness": (looks.open_endedness, None),
    "structural_complexity": (looks.structural_complexity, None),
}
"""These are written as a user's own function is. Some read a fixed number of pictures."""


def term_of(
    wanted: Any,
    *,
    frames: int = FRAMES,
    embedder: Embedder | None = None,
    prompts: Sequence[str] = (),
) -> Term:
    """The term for a built-in name, a `module:function` path or a function. A term is itself.

    A function that reads pictures gets `frames` of them, and `prompt` reads `prompts`. A caller
    that only asks what a term needs may leave out the other arguments.
    """
    if isinstance(wanted, Term):
        return wanted
    if wanted == "prompt":
        function = partial(likeness, texts=prompts, embedder=embedder)
        return function_term(wanted, function, len(prompts), embedder)
    if callable(wanted):
        return function_term(getattr(wanted, "__name__", repr(wanted)), wanted, frames, embedder)
    if is_import_path(wanted):
        return function_term(wanted, load_plugin(wanted), frames, embedder)
    if isinstance(wanted, str) and wanted in _OF_PICTURES:
        look, count = _OF_PICTURES[wanted]
        return function_term(wanted, look, count or frames, embedder)
    if isinstance(wanted, str) and wanted in _OF_ROLLOUTS:
        return _OF_ROLLOUTS[wanted]
    known = ", ".join([*_OF_ROLLOUTS, *_OF_PICTURES, "prompt"])
    raise MspdError(f"{wanted!r} is neither one of {known} nor an import path, module:function")


def terms_of_user(wanted: Any) -> dict[str, Term]:
    """Terms by name, from a list of names and functions, or from a dict that names them.

    Those that read embeddings get the default preset's encoder, which is downloaded on first use.
    """
    if isinstance(wanted, str) or callable(wanted):
        wanted = [wanted]
    if isinstance(wanted, list | tuple):
        names = [
            each if isinstance(each, str) else getattr(each, "__name__", "") for each in wanted
        ]
        if len(set(names)) < len(names) or not all(names):
            raise MspdError(f"terms need a name each, and have {names}; give them as a dict")
        wanted = dict(zip(names, wanted, strict=True))
    if not isinstance(wanted, Mapping):
        raise MspdError(f"terms must be a list or a dict, not {wanted!r:.60}")
    if "prompt" in wanted.values():
        raise MspdError('a prompt needs its text, so use mspd.prompt("...") as the term')
    embedder = None
    try:
        if any(term_of(each).embeds for each in wanted.values() if not isinstance(each, Term)):
            embedder = load("mspd.encoders.tower:open_encoder")("dinov2", size="auto")
        return {name: term_of(each, embedder=embedder) for name, each in wanted.items()}
    except ValueError as error:
        raise MspdError(str(error)) from None


def why_undefined(name: str, world: World, metric: Metric) -> str | None:
    """Say why a term cannot be measured in this world with this estimator, or return None."""
    if name in ("organisation", "lasting_organisation") and world.carriers < FEWEST_CARRIERS:
        return f"{name} needs {FEWEST_CARRIERS} carriers, and the world has {world.carriers}"
    if name == "lasting_organisation" and metric.windows < FEWEST_WINDOWS:
        return f"{name} needs {FEWEST_WINDOWS} windows, and the metric has {metric.windows}"
    return why_no_lineages(world) if name == "excess_activity" else None


def weighted_sum(weighted: Iterable[tuple[Term, float]]) -> Term:
    """One term that adds up several, each times its weight."""
    parts = list(weighted)
    return Term(
        lambda rollouts: np.sum([weight * term.measure(rollouts) for term, weight in parts], 0),
        reads=frozenset().union(*(term.reads for term, _ in parts)),
        pictures=frozenset().union(*(term.pictures for term, _ in parts)),
        embeds=any(term.embeds for term, _ in parts),
    )
