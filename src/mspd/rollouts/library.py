"""`mspd.simulate` and `mspd.evaluate`: run one rule, and measure it."""

import numbers
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from mspd import backend
from mspd.errors import MspdError
from mspd.rollouts.defaults import changed_metric
from mspd.rollouts.driver import run
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.rollout import evenly_spaced_steps
from mspd.rollouts.rule import Rule
from mspd.rollouts.terms import term_of, why_undefined
from mspd.substrates.simulator import Simulator
from mspd.substrates.world import World

_EVALUATED = ("mspd", "organisation", "lasting_organisation", "speed")
_LARGEST_SEED, _LAST_STEP = 2**32 - 1, 2**31 - 1


def simulate(
    rule: Rule, steps: int, *, seed: int = 0, every: int = 1, pictures: int = 0
) -> xr.Dataset:
    """Run a rule from its initial state.

    Args:
        rule: What to run.
        steps: How many steps to take, a multiple of `every`.
        seed: The context: it decides the initial state and any noise.
        every: Steps between two observations. The first is at step `every`.
        pictures: How many pictures to draw, evenly spaced, with the last at the end.

    Returns:
        A Dataset with these variables. Its attribute `period` is the side of a torus, if the world
        is one, and `failed` is 1 if the world blew up or died out.

        - `observations` (step, carrier, axis): positions. Life's are its bit-packed boards.
        - `boards` (step, row, column), for Life only: the same boards as 0 and 1.
        - `pictures` (picture, row, column, rgb) uint8, if any were asked for. The coordinate
          `picture` holds their steps.
    """
    check_rule(rule)
    check_whole("steps", steps, 1, _LAST_STEP)
    check_whole("every", every, 1, steps)
    if steps % every:
        raise MspdError(f"steps ({steps}) must be a multiple of every ({every})")
    check_whole("pictures", pictures, 0, steps // every)
    simulator, seeds = simulator_for(rule.world), checked_seeds([seed])
    drawn_at = evenly_spaced_steps(steps, every, pictures)
    state = simulator.start(rule.initial_parameters[None], seeds)
    parts, images = [], []
    legs = run(
        simulator, rule.parameters[None], state, seeds, stops=drawn_at or [steps], every=every
    )
    for state, seen in legs:
        parts.append(seen[0])
        if drawn_at:
            images.append(simulator.render(state)[0])

    observations = np.concatenate(parts)
    result = xr.Dataset(
        {"observations": (("step", *simulator.observation_dims), observations)},
        coords={"step": np.arange(every, steps + 1, every)},
        attrs={"seed": int(seed), "failed": int(simulator.failed(state)[0])},
    )
    if rule.world.period is not None:
        result.attrs["period"] = result["observations"].attrs["period"] = rule.world.period
    if rule.world.laws == "categorical":
        boards = np.unpackbits(observations, axis=-1, bitorder="little")
        result["boards"] = ("step", "row", "column"), boards
    if drawn_at:
        dims = ("picture", "row", "column", "rgb")
        result["pictures"] = xr.DataArray(np.stack(images), {"picture": drawn_at}, dims)
    return result


def evaluate(rule: Rule, *, seeds: Iterable[int], start: int | None = None) -> xr.Dataset:
    """Measure a rule with its own estimator, in several contexts at once.

    For a rule from a checkpoint or a map, and a seed from that store's `context_seed`, the scores
    are the workflow's own, bit for bit.

    Args:
        rule: What to measure.
        seeds: One for each context, such as `range(8)`.
        start: The step at which the judged span begins, if not `rule.metric.start`. The span keeps
            its length. The step is rounded down to one that the estimator observes.

    Returns:
        A Dataset with these variables by `seed`, and the judged span as its attributes `start` and
        `stop`. A run that failed has scores of 0 and a speed of NaN. A score is NaN if the
        estimator has too few windows for it, or the world too few carriers.

        - `mspd`: the paper's score.
        - `organisation`: that score without its noise and its units. It can be negative.
        - `lasting_organisation`: organisation that comes and goes all through the span.
        - `speed`: the mean distance per step, or for Life the share of cells that change.
        - `failed`: whether the world blew up or died out.
    """
    check_rule(rule)
    contexts, metric, delay = checked_seeds(seeds), rule.metric, 0
    if start is not None:
        check_whole("start", start, 0, _LAST_STEP - metric.stop)
        shift = int(start - start % metric.every - metric.start)
        if shift >= 0:
            delay = shift
        else:
            moved = {"start": metric.start + shift, "stop": metric.stop + shift}
            metric = changed_metric(metric, moved)
    names = [name for name in _EVALUATED if not why_undefined(name, rule.world, metric)]
    terms = [term_of(name) for name in names]
    simulator = simulator_for(rule.world)
    evaluator = Evaluator(simulator, metric, terms, initial=rule.initial_parameters, delay=delay)
    (values,) = evaluator(rule.parameters[None], contexts)
    result = xr.Dataset(
        {name: ("seed", column) for name, column in zip(names, values.T, strict=True)},
        coords={"seed": contexts},
        attrs={"start": metric.start + delay, "stop": metric.stop + delay, "lag": metric.lags[0]},
    )
    result["failed"] = result["mspd"].isnull()
    result = result.fillna({name: 0.0 for name in names if name != "speed"})
    undefined = xr.full_like(result["mspd"], np.nan)
    return result.assign({name: undefined for name in _EVALUATED if name not in names})


def simulator_for(world: World) -> Simulator[Any]:
    """A world's simulator. Those of the last few worlds are kept, with their compiled code."""
    try:
        hash(world)
    except TypeError:  # a plugin's settings may hold a list
        return world.build()
    return _kept_simulator(world, world.substrate_class(), backend.kernel())


@lru_cache(maxsize=4)
def _kept_simulator(world: World, substrate: type, kernel: backend.Kernel) -> Simulator[Any]:
    """The last two arguments are only keys, so that a class redefined in a notebook is noticed."""
    return world.build()


def check_rule(rule: object) -> None:
    """Refuse anything but a `Rule`."""
    if not isinstance(rule, Rule):
        raise MspdError(
            f"expected a rule from mspd.load_rule, mspd.evolve or mspd.Rule, not {rule!r:.60}"
        )


def check_whole(name: str, value: object, lowest: int, highest: int) -> None:
    """Refuse an argument unless it is a whole number from `lowest` to `highest`."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or not lowest <= int(value) <= highest:  # type: ignore[call-overload]
        raise MspdError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


def checked_seeds(seeds: Any) -> np.ndarray:
    """(context,) uint32, from a list, a range or an array of seeds."""
    try:
        listed = np.array(list(seeds)).tolist()
    except (TypeError, ValueError):
        raise MspdError(f"seeds must be a list, such as range(8), not {seeds!r:.60}") from None
    if not listed:
        raise MspdError("seeds must list at least one seed")
    for seed in listed:
        check_whole("a seed", seed, 0, _LARGEST_SEED)
    return np.array(listed, np.uint32)
