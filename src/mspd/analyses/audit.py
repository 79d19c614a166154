"""The audit (the paper's B.10): how far does noise alone drive runs of one rule apart?"""

from itertools import chain, combinations
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from mspd.analyses.common.analysis import DIAGNOSTICS, Analysis
from mspd.analyses.common.figures import BLACK, BLUE, GREY, ORANGE, Figure, as_figure, panels
from mspd.analyses.common.subject import Subject, subject_of
from mspd.errors import MspdError
from mspd.futures.continuation import free_frames
from mspd.futures.divergence import chamfer_of, cosine_distances
from mspd.rollouts.driver import for_each_batch, state_rows, without_passive_carriers
from mspd.rollouts.random_rules import random_parameters
from mspd.seeds import derive
from mspd.settings import Count, Settings, Several, Whole, require
from mspd.stages.declare import Run, Streamed, as_store, job
from mspd.stages.experiment import Experiment
from mspd.stages.logs import ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.store.frames import draft_frames, read_features
from mspd.substrates.registry import AnyWorld


class Audit(Settings):
    """Compares the distance between noisy runs of one rule with that between different rules."""

    rules: Several
    """How many random rules are run. They are drawn as the controls are."""
    rules_per_job: Count
    """How many of them one job simulates."""
    states: Count
    """How many initial states are used. All rules start from the same ones."""
    futures: Several
    """Runs with different noise, per rule and state. The first is run twice, as a check."""
    window: Count
    """Steps in a window of the Chamfer distance."""
    windows: Count
    """How many consecutive windows each run lasts."""
    frames: Count
    """Frames per window."""
    seed: Whole = 0
    """The seed from which the rules, the states and the noise are drawn."""

    @model_validator(mode="after")
    def _even_frames(self) -> Self:
        require(self.window % self.frames == 0, f"frames: must divide window ({self.window})")
        return self

    @property
    def offsets(self) -> range:
        """The steps at which a run is drawn."""
        spacing = self.window // self.frames
        return range(spacing, self.window * self.windows + 1, spacing)


class WithAudit(Experiment):
    """An experiment that may have the audit's section."""

    audit: Audit | None = None
    """The stochasticity audit, for a simulator with noise of its own."""

    @model_validator(mode="after")
    def _audit_fits(self) -> Self:
        noisy = not self.audit or self.world.stochastic
        require(noisy, f"audit: {self.world.title} has no noise of its own to audit")
        return self


def _settings(study: Study[WithAudit], substrate: str) -> Audit:
    if (audit := study.experiment(substrate).audit) is None:
        raise MspdError(f"config key substrates.{substrate}.audit: is missing, but was asked for")
    return audit


def render_rules(
    world: AnyWorld, audit: Audit, sigma: float | None, shard: int, run: Run
) -> Streamed:
    """The frames of every future of one job's rules."""
    simulator, rules = world.build(), random_parameters(world, sigma, audit.seed, audit.rules)
    # The initial states come from the mean of the random rules, so that they favour none of them.
    centre = np.tile(world.centre(audit.seed), (audit.states, 1))
    seeds = np.array([derive(audit.seed, "audit state", s) for s in range(audit.states)], "u4")
    starts = without_passive_carriers(simulator, simulator.start(centre, seeds))
    own = range(audit.rules)[shard * audit.rules_per_job :][: audit.rules_per_job]
    arms = [("free", m) for m in range(audit.futures)] + [("duplicate", 0)]
    futures = pd.DataFrame(
        [(r, s, *arm) for r in own for s in range(audit.states) for arm in arms],
        columns=["member", "context", "arm", "replicate"],
    )

    def frames_of(rows: slice) -> np.ndarray:
        names = futures.iloc[rows][["member", "context", "replicate"]].to_numpy()
        seeds = np.array([derive(audit.seed, "audit future", s, m) for _, s, m in names], "u4")
        state = state_rows(starts, names[:, 1])
        return free_frames(simulator, rules[names[:, 0]], state, seeds, audit.offsets)

    runs = chain.from_iterable(for_each_batch(simulator, len(futures), frames_of))
    index = futures.merge(pd.DataFrame({"offset": audit.offsets}), how="cross")
    frames = (next(runs) for _ in ticking(futures.index, "futures"))
    draft, rest = draft_frames(run.path, index, frames)
    return draft, rest.assign_attrs(substrate_kernel=simulator.kernel)


@job(
    as_store(render_rules, "{substrate}/audit{shard}_futures", kind="futures"),
    on="device",
    resources="futures",
)
def audit_futures(study: Study[WithAudit], substrate: str, shard: int) -> Arguments:
    experiment, audit = study.experiment(substrate), _settings(study, substrate)
    sigma = experiment.sigma_of_controls
    return {"world": experiment.world, "audit": audit, "sigma": sigma, "shard": shard}


def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Compare two (..., window, frame, feature) runs, and average over the leading axes.

    Returns (2, window, frame) distances. Row 0 is the cosine distance between frames of the same
    time. Row 1 is each window's Chamfer distance, repeated for each of its frames.
    """
    chamfer = chamfer_of(1 - a @ b.swapaxes(-1, -2))[..., None]
    both = np.stack(np.broadcast_arrays(cosine_distances(a, b), chamfer))
    return both.reshape(2, -1, *both.shape[-2:]).mean(axis=1)


def contrast(features: list[xr.Dataset], audit: Audit) -> xr.Dataset:
    """The distances within and between rules over time, from stores of embeddings.

    Frames come ordered by rule, state, future (the duplicate last) and time.
    """
    shape = (audit.rules, audit.states, audit.futures + 1, audit.windows, audit.frames, -1)
    runs = read_features(features)[1].reshape(shape)
    duplicate = float(cosine_distances(runs[:, :, 0], runs[:, :, -1]).max())
    if duplicate != 0:
        raise MspdError(f"a duplicate future differs from its original, by {duplicate:.3g}")
    runs = runs[:, :, :-1]
    pairs = list(combinations(range(audit.futures), 2))
    within = np.array(
        [np.mean([_distances(rule[:, m], rule[:, n]) for m, n in pairs], axis=0) for rule in runs]
    )
    between = np.zeros_like(within)
    for r, s in combinations(range(audit.rules), 2):
        between[[r, s]] += _distances(runs[r], runs[s]) / (audit.rules - 1)
    late = between[:, :, -max(1, audit.windows // 3) :].mean(axis=(2, 3))
    variables = {"pointwise_late": ("rule", late[:, 0]), "chamfer_late": ("rule", late[:, 1])}
    result = xr.Dataset(variables, attrs={"duplicate_distance": duplicate})
    for name, values in {"within": within, "between": between}.items():
        result[f"pointwise_{name}"] = ("rule", "offset"), values[:, 0].reshape(audit.rules, -1)
        result[f"chamfer_{name}"] = ("rule", "window_end"), values[:, 1, :, 0]
    ends = audit.offsets[audit.frames - 1 :: audit.frames]
    return result.assign_coords(rule=range(audit.rules), offset=audit.offsets, window_end=ends)


@job(as_store(contrast, "{substrate}/audit"), on="cpu")
def audit_contrast(study: Study[WithAudit], substrate: str) -> Arguments:
    audit = _settings(study, substrate)
    shards = range(-(-audit.rules // audit.rules_per_job))
    return {"features": [store(f"{substrate}/audit{s}_embeddings") for s in shards], "audit": audit}


_PANELS = {
    "pointwise": ("cosine distance at equal times", "offset", "step"),
    "chamfer": ("Chamfer distance between windows", "window_end", "end of window (step)"),
}


def draw(canvas: Figure, result: xr.Dataset, subject: Subject) -> None:
    """Shows how far the simulator's own noise parts runs of one rule (within), and how far a change
    of rule does (between). Both are divided by the late distance between rules, so blue near 1
    means that noise alone is as strong. The duplicate future repeats a run with its randomness, and
    must stay at 0."""
    heading = f"{subject.title}: how far noise alone separates runs of a random rule"
    grid = panels(canvas, heading, sharey=True)
    for axes, (name, (title, time, label)) in zip(grid, _PANELS.items(), strict=True):
        steps, late = result[time].to_numpy(), result[f"{name}_late"]
        within, between = (result[f"{name}_{kind}"] / late for kind in ("within", "between"))
        axes.plot(steps, within.T, c=GREY, lw=0.6)[0].set_label("within one rule")
        axes.plot(steps, within.mean("rule"), c=BLUE, lw=2, label="within, mean")
        axes.plot(steps, between.mean("rule"), c=ORANGE, lw=1.5, ls="--", label="between, mean")
        duplicate = result.attrs["duplicate_distance"]
        axes.axhline(duplicate, c=BLACK, lw=1, ls=":", label="duplicate future")
        axes.set(title=title, xlabel=label)
    grid[0].set_ylabel("distance ÷ late between-rule distance")
    grid[1].legend(loc="center left", bbox_to_anchor=(1, 0.5))


@job(as_figure(draw, "figures/audit-{substrate}", DIAGNOSTICS, "audit"))
def audit_figure(study: Study[WithAudit], substrate: str) -> Arguments:
    subject = subject_of(study, substrate, encoded=True)
    return {"result": store(f"{substrate}/audit"), "subject": subject}


ANALYSIS = Analysis(
    lambda study: {"all": [f"figures/audit-{name}.png" for name in study.tested("audit")]},
    experiment_keys=WithAudit,
)
