"""`mspd.simulate` and `mspd.evaluate`: run a rule, and measure many."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence, Sized
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr
from tqdm.auto import tqdm

from mspd import backend
from mspd.errors import MspdError
from mspd.limits import MOST_RECORDED, MOST_ROLLOUTS, check_size
from mspd.metric.estimator_settings import Metric
from mspd.rollouts.defaults import changed_metric
from mspd.rollouts.evaluator import Evaluator, evenly_spaced_steps, in_every_context
from mspd.rollouts.initial import PREFIX, Initial
from mspd.rollouts.rule import Rule
from mspd.rollouts.terms import terms_of_user, why_undefined
from mspd.substrates.base import State
from mspd.substrates.simulator import Simulator
from mspd.substrates.world import World

_SCORES = ("mspd", "organisation", "lasting_organisation")
_LARGEST_SEED, _LAST_STEP = 2**32 - 1, 2**31 - 1
_FRAMES_OF_A_LEG = 256
"""A GPU records all its lanes, so `simulate` fetches its one world after this many frames."""


def _progress(steps: int, name: str) -> tqdm:
    """A bar that shows only once a call has taken some seconds."""
    return tqdm(total=steps, desc=name, unit="step", unit_scale=True, delay=10, leave=False)


def simulate(
    rule: Rule,
    steps: int,
    *,
    seed: int | None = None,
    every: int = 1,
    pictures: int = 0,
    initial: xr.Dataset | Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Run a rule, from its own initial state or from yours.

    Args:
        rule: What to run.
        steps: How many steps to take, a multiple of `every`.
        seed: The context: it decides the initial state and any noise. By default it is that of the
            run in `initial`, or else 0.
        every: Steps between two observations. The first is `every` steps after the start.
        pictures: How many pictures to draw, evenly spaced, with the last at the end.
        initial: An earlier result of `simulate`, which goes on bit for bit and keeps counting its
            steps; or a dict of arrays, which replace those of the same names in the drawn state.

    Returns:
        A Dataset with these variables. Its attribute `period` is the side of a torus, if the world
        is one, `stop` is the last step, and `failed` is 1 if the world blew up or died out.

        - `observations` (step, carrier, axis): positions. Life's are its bit-packed boards.
        - `boards` (step, row, column), for Life only: the same boards as 0 and 1.
        - `pictures` (picture, row, column, rgb) uint8, if any were asked for. The coordinate
          `picture` holds their steps.
        - `state_NAME`, for each array of the last state.
    """
    check_rule(rule)
    begin = Initial.of(initial)
    check_whole("steps", steps, 1, _LAST_STEP - begin.step)
    check_whole("every", every, 1, steps)
    if steps % every:
        raise MspdError(f"steps ({steps}) must be a multiple of every ({every})")
    check_whole("pictures", pictures, 0, steps // every)
    simulator, state, seeds = beginning(rule, begin.seed_for(seed), begin)
    cells_in_a_byte = 8 if rule.world.laws == "categorical" else 1
    observed = steps // every * math.prod(simulator.observation_shape(state)) * cells_in_a_byte
    check_size("observed numbers (a larger `every` keeps fewer)", observed, MOST_RECORDED)
    if pictures:
        check_size("numbers in pictures", pictures * simulator.render(state).size, MOST_RECORDED)
    drawn_at = set(evenly_spaced_steps(steps, every, pictures))
    parts, images, now = [], [], 0
    with _progress(steps, "simulate") as bar:
        for stop in sorted({*range(0, steps, _FRAMES_OF_A_LEG * every), *drawn_at, steps} - {0}):
            span = (begin.step + now, (stop - now) // every, every, bar.update)
            own = (rule.parameters[None], state, seeds)
            (state, seen), now = simulator.in_batches(simulator.record_batch, own, *span), stop
            parts.append(seen[0])
            if stop in drawn_at:
                images.append(simulator.render(state)[0])

    observations, last = np.concatenate(parts), begin.step + steps
    result = xr.Dataset(
        {"observations": (("step", *simulator.observation_dims), observations)},
        coords={"step": np.arange(begin.step + every, last + 1, every)},
        attrs={"seed": int(seeds[0]), "stop": last, "failed": int(simulator.failed(state)[0])},
    )
    if rule.world.period is not None:
        result.attrs["period"] = result["observations"].attrs["period"] = rule.world.period
    if rule.world.laws == "categorical":
        boards = np.unpackbits(observations, axis=-1, bitorder="little")
        result["boards"] = ("step", "row", "column"), boards
    if drawn_at:
        dims, at = ("picture", "row", "column", "rgb"), begin.step + np.sort([*drawn_at])
        result["pictures"] = xr.DataArray(np.stack(images), {"picture": at}, dims)
    for name, (values,) in state.items():
        sizes = zip(simulator.state_dims[name], values.shape, strict=True)
        # A plugin's grid may have other rows than its pictures.
        named = [dim if result.sizes.get(dim, n) == n else PREFIX + dim for dim, n in sizes]
        result[PREFIX + name] = named, values
    return result


def evaluate(
    rules: Rule | Sequence[Rule],
    *,
    seeds: Iterable[int],
    start: int | None = None,
    terms: Any = None,
    initial: xr.Dataset | Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Measure one rule or many, each with its own estimator, in several contexts at once.

    Rules of one world run together: on every core, or in batches on a GPU. For a rule from a
    checkpoint or a map, and a seed from that store's `context_seed`, the scores are the workflow's
    own, bit for bit.

    Args:
        rules: A rule, or a list of rules.
        seeds: One for each context, such as `range(8)`.
        start: The step at which the judged span begins, if not `rule.metric.start`. The span keeps
            its length. The step is rounded down to one that the estimator observes.
        terms: Further terms to measure: a list of what `evolve` takes as an objective's terms, or a
            dict from names to those.
        initial: What every run starts from, as for `simulate`. Steps are counted from there.

    Returns:
        A Dataset with these variables and the further terms, by `seed`, or by `rule` and `seed` for
        a list. Its attributes `start`, `stop` and `lag` are those that all rules share. A run that
        failed has scores of 0, and NaN for the rest. A score is NaN if the estimator has too few
        windows for it, or the world too few carriers.

        - `mspd`: the paper's score.
        - `organisation`: that score without its noise and its units. It can be negative.
        - `lasting_organisation`: organisation that comes and goes all through the span.
        - `speed`: the mean distance between two observed frames, divided by the steps between
          them. For Life it is the share of cells that change in a step.
        - `failed`: whether the world blew up or died out.
    """
    listed: list[Any] = list(rules) if isinstance(rules, list | tuple) else [rules]
    for rule in listed or [rules]:
        check_rule(rule)
    contexts, begin = checked_seeds(seeds), Initial.of(initial)
    check_size("rollouts", len(listed) * len(contexts), MOST_ROLLOUTS)
    usual = terms_of_user([*_SCORES, "speed"])
    further = terms_of_user(() if terms is None else terms)
    for name, term in further.items():
        if name in ("rule", "seed", "failed") or usual.get(name, term) is not term:
            raise MspdError(f"a term cannot be called {name}; name it by giving terms as a dict")
    named = usual | further

    alike: dict[tuple[str, Metric], list[int]] = {}
    for index, rule in enumerate(listed):
        alike.setdefault((repr(rule.world), rule.metric), []).append(index)
    spans = [_judged_span(listed[own[0]], start, begin) for own in alike.values()]
    total = sum(len(own) * (m.stop + d) for own, (m, d) in zip(alike.values(), spans, strict=True))
    found = {name: np.full((len(listed), len(contexts)), np.nan) for name in named}
    with _progress(total * len(contexts), "evaluate") as bar:
        for own, (metric, delay) in zip(alike.values(), spans, strict=True):
            world = listed[own[0]].world
            defined = [name for name in named if not why_undefined(name, world, metric)]
            own_terms = [named[name] for name in defined]
            evaluator = Evaluator(simulator_for(world), metric, own_terms, begin, delay, bar.update)
            values = _measure(evaluator, [listed[index] for index in own], contexts)
            sound = np.isfinite(values[[defined.index("mspd"), defined.index("speed")]]).all(axis=0)
            for name, column in zip(defined, values, strict=True):
                found[name][own] = np.where(sound, column, 0 if name in _SCORES else np.nan)

    result = xr.Dataset(
        {name: (("rule", "seed"), found[name]) for name in named},
        coords={"rule": np.arange(len(listed)), "seed": contexts},
    )
    result["failed"] = result["speed"].isnull()
    judged = [{"start": m.start + d, "stop": m.stop + d, "lag": m.lags[0]} for m, d in spans]
    result.attrs = {k: v for k, v in judged[0].items() if all(each[k] == v for each in judged)}
    return result.isel(rule=0, drop=True) if isinstance(rules, Rule) else result


def _judged_span(rule: Rule, start: int | None, begin: Initial) -> tuple[Metric, int]:
    """The estimator's settings, and the steps to take before its clock starts."""
    metric = rule.metric
    start = metric.start if start is None else start
    check_whole("start", start, 0, _LAST_STEP - metric.stop - begin.step)
    shift = int(start - start % metric.every - metric.start)
    if shift >= 0:
        return metric, shift
    return changed_metric(metric, {"start": metric.start + shift, "stop": metric.stop + shift}), 0


def _measure(evaluator: Evaluator, rules: list[Rule], contexts: np.ndarray) -> np.ndarray:
    """(term, rule, context) values of rules that share their world and their estimator."""
    parameters = np.stack([rule.parameters for rule in rules])
    starting = np.stack([rule.initial_parameters for rule in rules])
    plan = in_every_context(parameters, contexts, evaluator.metric.lags[0], starting)
    # Context by context, so that the estimator draws once for each, however many there are.
    order = np.arange(len(plan.seeds)).reshape(len(rules), -1).T.ravel()
    values = np.concatenate([values for values, _ in evaluator.results(plan.rows(order))])
    return values.reshape(len(contexts), len(rules), -1).T


def beginning(rule: Rule, seed: int, initial: Initial) -> tuple[Simulator[Any], State, np.ndarray]:
    """A rule's simulator, and the first state and the seeds of a batch of one run."""
    simulator, seeds = simulator_for(rule.world), checked_seeds([seed])
    drawn = simulator.start(rule.initial_parameters[None], seeds)
    return simulator, initial.put_into(drawn, simulator), seeds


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
        listed: Any = seeds if isinstance(seeds, Sized) else list(islice(seeds, MOST_ROLLOUTS + 1))
        check_size("seeds", len(listed), MOST_ROLLOUTS)
        listed = np.array(list(listed)).tolist()
    except MspdError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise MspdError(f"seeds must be a list, such as range(8), not {seeds!r:.60}") from None
    if not listed:
        raise MspdError("seeds must list at least one seed")
    for seed in listed:
        check_whole("a seed", seed, 0, _LARGEST_SEED)
    return np.array(listed, np.uint32)
