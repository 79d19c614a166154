"""That a device computes what the CPU code does, and repeats itself bit for bit."""

import os
import pickle
import subprocess
import sys
from typing import Any

import numpy as np

import mspd
from benchmarks.timing import Row
from mspd.store.provenance import environment

SMALL = ("life", "particle_life")
EXAMPLES = (*SMALL, "flow_lenia", "boids", "particle_lenia", "neural_ca", "lenia")
STEPS = 4
"""So few that chaos has not yet parted two runs that round differently."""


def device() -> dict[str, str]:
    found = environment()
    return {"on": found["device"], "card": found["processor"], "jax": found["versions"]["jax"]}


def _example(name: str, small: bool) -> Any:
    rule = mspd.load_rule(name)
    if not small:
        return rule
    stop = rule.metric.start + rule.metric.window + 8 * rule.metric.stride
    metric = rule.metric.model_copy(update={"stop": stop})
    return mspd.Rule(rule.world.model_copy(update={"lanes": 3}), rule.parameters, metric=metric)


def _first_steps(rule: Any) -> np.ndarray:
    return mspd.simulate(rule, STEPS)["observations"].to_numpy().astype(np.float64)


def _traces(rule: Any, observations: np.ndarray) -> np.ndarray:
    return rule.metric.build(rule.world.period).delta_h_and_null(observations, 5, rule.metric.lags)


def on_cpu(name: str, small: bool) -> tuple[np.ndarray, ...]:
    """The first steps, a whole run, and that run's ΔH and null."""
    rule = _example(name, small)
    whole = mspd.simulate(rule, rule.metric.stop, every=rule.metric.every)["observations"].values
    return _first_steps(rule), whole, _traces(rule, whole)


def scores(name: str, small: bool, seeds: tuple[int, ...] = (7, 1, 2)) -> Any:
    return mspd.evaluate(_example(name, small), seeds=seeds)


def _elsewhere(function: str, *arguments: Any, **variables: str) -> subprocess.Popen[bytes]:
    """Start one of these functions in another process, which prints its pickled result."""
    call = f"checks.{function}(*{arguments!r})"
    program = "import pickle, sys; from benchmarks.gpu import checks; "
    program += f"pickle.dump({call}, sys.stdout.buffer)"
    command = [sys.executable, "-c", program]
    return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE)


def of_example(name: str, small: bool) -> list[Row]:
    """Raises an error unless every check holds, and returns how far the two devices differ."""
    rule = _example(name, small)
    reference = _elsewhere("on_cpu", name, small, JAX_PLATFORMS="cpu", MSPD_KERNEL="numba")
    other = _elsewhere("scores", name, small, (2, 9, 8, 7), JAX_ENABLE_X64="1")
    mspd.check_substrate(rule.world)
    here = scores(name, small)
    there = pickle.loads(other.communicate()[0])
    if not here.sel(seed=[2, 7]).equals(there.sel(seed=[2, 7])):
        raise AssertionError(f"{name} scores differently in another process, batch and lane")

    first, whole, traces = pickle.loads(reference.communicate()[0])
    offsets = _first_steps(rule) - first
    if period := rule.world.period:
        offsets -= period * np.rint(offsets / period)
    # A passive tracer that is drawn on the edge between two cells may fall into either.
    stepping = np.quantile(np.abs(offsets), 0.95) / np.abs(first).max()
    scoring = np.abs(_traces(rule, whole) - traces).max() / np.abs(traces).max()
    rows = [
        Row(f"{name}: first steps against the CPU's", stepping, "relative", 1e-4, "at most"),
        Row(f"{name}: ΔH against the CPU's", scoring, "relative", 1e-4, "at most"),
    ]
    if not all(row.met for row in rows):
        raise AssertionError(f"the device and the CPU disagree: {rows}")
    return rows
