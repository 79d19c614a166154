"""Measure the run that a film shows, however long it is.

A run is measured in spans. The first is the one that the rule's estimator judges, exactly as in
`mspd.evaluate`. Each later span is as long, and its windows follow on from the last one's. Only one
span's observations are held at a time.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mspd.metric.displacement import DisplacementEstimator
from mspd.rollouts.driver import run
from mspd.rollouts.initial import DRAWN, Initial
from mspd.rollouts.library import simulator_for
from mspd.rollouts.rule import Rule


class Span(NamedTuple):
    """A stretch of a run."""

    centres: np.ndarray
    """The step in the middle of each window."""
    observations: np.ndarray
    """What the estimator reads."""


class Trace(NamedTuple):
    """A run's heterogeneity over time, and its score."""

    steps: np.ndarray
    delta_h: np.ndarray
    """Clipped at 0. It is also 0 in a span in which the world blew up."""
    mspd: float | None
    """That of `mspd.evaluate`, or None if the world blew up or died out in the judged span."""


def _spans(rule: Rule, seed: int, initial: Initial) -> Iterator[tuple[Span, bool]]:
    """Yield span after span without end, each with whether the world has failed by its end."""
    metric, simulator, seeds = rule.metric, simulator_for(rule.world), np.array([seed], np.uint32)
    shift, frames = metric.windows * metric.stride, metric.stop // metric.every
    first = initial.put_into(simulator.start(rule.initial_parameters[None], seeds), simulator)
    own, stops = (rule.parameters[None], first, seeds), count(initial.step + metric.stop, shift)
    legs = run(simulator, *own, start=initial.step, stops=stops, every=metric.every)
    held = None
    for index, (state, (seen,)) in enumerate(legs):
        held = seen if held is None else np.concatenate([held, seen])[-frames:]
        yield Span(np.array(metric.centres) + index * shift, held), bool(simulator.failed(state)[0])


def trace_of(rule: Rule, seed: int, last_step: int, initial: Initial = DRAWN) -> Trace:
    """ΔH in the judged span, and in any later windows that end by `last_step`."""
    metric, estimator = rule.metric, rule.metric.build(rule.world.period)
    last_centre = max(metric.centres[-1], last_step - metric.window // 2)
    steps, values, score = list[np.ndarray](), [], None
    for (centres, observations), failed in _spans(rule, seed, initial):
        delta_h = np.zeros(len(centres))
        if np.isfinite(observations).all():
            delta_h, null = estimator.delta_h_and_null(observations, seed, metric.lags)[:, 0]
            if not steps and not failed:
                score = float(estimator.mspd(delta_h, null=null))
        steps.append(centres[centres <= last_centre])
        values.append(delta_h[centres <= last_centre].clip(0))
        if centres[-1] + metric.stride > last_centre:
            break
    return Trace(np.concatenate(steps), np.concatenate(values), score)


def contributions_of(
    rule: Rule, seed: int, initial: Initial = DRAWN
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each span's (window,) centres, and the (window, carrier) contributions to its ΔH."""
    estimator = rule.metric.build(rule.world.period)
    assert isinstance(estimator, DisplacementEstimator)
    for (centres, observations), _ in _spans(rule, seed, initial):
        if np.isfinite(observations).all():
            yield centres, estimator.contributions(observations, seed, rule.metric.lags[0])
        else:
            yield centres, np.zeros((len(centres), rule.world.carriers))
