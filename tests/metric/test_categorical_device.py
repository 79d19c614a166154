"""How the categorical estimator uses a device. Its values are tested in test_categorical.py."""

from functools import partial

import jax
import numpy as np
import pytest
from jax.extend.core import jaxprs_in_params

from mspd.metric.categorical import trace_jax
from mspd.metric.categorical.draws import draws
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.terms import term_of
from mspd.substrates.life.notation import parse, to_parameters
from mspd.substrates.life.world import LifeWorld
from tests.metric.one_world import mspd_and_amplitude

METRIC = CategoricalMetric(start=3, stop=60, window=16, stride=5, sites=40, pairs=45)


@pytest.fixture(autouse=True)
def in_jax(monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", "jax")


def equations(jaxpr):
    for equation in jaxpr.eqns:
        yield equation
        for inner in jaxprs_in_params(equation.params):
            yield from equations(inner)


def test_no_scatter_needs_a_sort_to_be_deterministic():
    trace = partial(trace_jax._trace, sites=40, window=16, stride=5)
    traced = jax.make_jaxpr(trace)(np.ones((60, 16, 2), np.uint8), draws(METRIC, 0, 256))
    scatters = [
        (equation.primitive.name, equation.outvars[0].aval.dtype.name)
        for equation in equations(traced.jaxpr)
        if equation.primitive.name.startswith("scatter")
    ]
    assert set(scatters) == {("scatter-add", "int32")}


def test_a_search_scores_many_boards_at_once_and_each_as_if_alone():
    life, estimator = LifeWorld(size=16).build(), METRIC.build()
    names = ["B3/S23", "B36/S23", "B2/S", "B/S", "B3678/S34678"]
    names += [f"B3{b}/S{s}" for b in range(4, 9) for s in range(8)]
    rules, seeds = (
        to_parameters(np.array([parse(name) for name in names])),
        np.arange(3, dtype=np.uint32),
    )
    life.worlds_per_call = 135
    found = Evaluator(life, METRIC, [term_of("mspd"), term_of("amplitude")])(rules, seeds)
    assert found[..., 0].any()
    for row in (0, 1, 2, 3, 44):
        same = rules[[row] * len(seeds)]
        _, boards = life.record(same, life.start(same, seeds), seeds, start=0, frames=60, every=1)
        alone = [mspd_and_amplitude(estimator, boards[seed], seed, 1) for seed in seeds]
        np.testing.assert_allclose(found[row, :, :2], alone, rtol=1e-4)
