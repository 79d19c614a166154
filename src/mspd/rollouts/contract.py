"""Check that a substrate keeps the contract that exact replays and branches rest on."""

import io
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.driver import run, state_rows, without_passive_carriers
from mspd.rollouts.random_rules import random_parameters
from mspd.substrates.base import State
from mspd.substrates.simulator import Simulator
from mspd.substrates.world import World

_STEPS = 12


def check_substrate(
    world: World, *, perturbation: float | None = None, blocks: int | None = None
) -> list[str]:
    """Check that a substrate is deterministic, resumable and independent of its batch.

    It runs a few random rules for a few steps, and compares bits.

    Args:
        world: The substrate's settings.
        perturbation: If given, `perturb` is checked with this amount.
        blocks: If given, C5's constraint is checked on `blocks` × `blocks` regions.

    Returns:
        The names of the checks, all of which passed.

    Raises:
        MspdError: Naming the first check that fails.
    """
    parameters = random_parameters(world, None if world.binary_parameters else 0.2, 0, 3)
    seeds, simulator, passed = np.arange(3, dtype=np.uint32), world.build(), []

    def check(name: str, holds: bool, problem: str) -> None:
        if not holds:
            raise MspdError(f"{world.title} fails the check of {name}: {problem}")
        passed.append(name)

    def record(
        on: Simulator[Any], state: State, rows: Any = ..., start: int = 0, stop: int = _STEPS
    ) -> tuple[State, np.ndarray]:
        own = (parameters[rows], state, seeds[rows])
        return next(run(on, *own, start=start, stops=[stop], every=1))

    first = simulator.start(parameters, seeds)
    kept = _saved(first)
    declared = {name: 1 + len(dims) for name, dims in getattr(simulator, "state_dims", {}).items()}
    named = declared == {name: values.ndim for name, values in first.items()}
    check("shapes", named, "state_dims must name every dimension of every entry of the state")
    last, seen = whole = record(simulator, first)
    if world.laws == "displacement":
        problem = f"observe must give ({world.carriers} carriers, axis), not {seen.shape[2:]}"
        check("shapes", seen.ndim == 4 and seen.shape[2] == world.carriers, problem)
    shape = simulator.render(last).shape[1:]
    check("shapes", shape[2:] == (3,), f"draw must give (row, column, 3), not {shape}")

    check("determinism", _same(first, kept), "running changed the state that was passed in")
    other = world.build()
    repeats = _same(record(other, other.start(parameters, seeds)), whole)
    check("determinism", repeats, "two runs from one seed differ; draw only from the key")

    half, _ = record(simulator, first, stop=5)
    resumes = _same(record(other, _saved(half), start=5), (last, seen[:, 5:]))
    check("save and resume", resumes, "a run that is saved and resumed ends in another state")
    leapt = simulator.advance(parameters, first, seeds, start=0, steps=_STEPS)
    check("save and resume", _same(leapt, last), _dependence_on_observing(leapt, last))

    for rows in ([2], [1, 0]):
        alone = record(simulator, simulator.start(parameters[rows], seeds[rows]), rows)
        same = _same(alone, (state_rows(last, rows), seen[rows]))
        check("batch independence", same, "a world's run depends on the others in its batch")
    if world.stochastic:
        runs = [simulator.advance(parameters, first, seeds + s, start=0, steps=200) for s in (0, 9)]
        check("noise", not _same(*runs), "it is called stochastic, but the seed changes nothing")
    if perturbation:
        once, twice = (simulator.perturb(last, seeds, perturbation) for _ in range(2))
        sound = _same(once, twice) and not _same(once, last)
        check("perturbation", sound, "perturb must change a copy of the state, by its seed alone")
    if blocks:
        light, free = (without_passive_carriers(simulator, state) for state in (first, last))
        span = {"start": 0, "steps": _STEPS, "blocks": blocks}
        disrupted = (simulator.disrupt(light, seeds, blocks) for _ in range(2))
        once, twice = (simulator.confine(parameters, state, seeds, **span) for state in disrupted)
        sound = _same(once, twice) and (blocks == 1 or not _same(once, free))
        check("constraint", sound, "disrupt or confine must change the run, by its seed alone")
    return list(dict.fromkeys(passed))


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, tuple):
        return all(map(_same, a, b))
    return (a.dtype, a.shape, a.tobytes()) == (b.dtype, b.shape, b.tobytes())


def _saved(state: State) -> State:
    file = io.BytesIO()
    np.savez(file, **state)
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


def _dependence_on_observing(one: State, other: State) -> str:
    """Explain a run that ends in one state if it is observed seldom, and else in the other."""
    problem = "a run depends on how often it is observed"
    if all(np.allclose(one[name], other[name], rtol=1e-2, atol=1e-2) for name in one):
        problem += (
            ", but only by rounding. Move all that `step` computes from the rule alone, such as a "
            "convolution kernel, into `decode`"
        )
    return problem
