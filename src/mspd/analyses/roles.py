"""Our extension: does MSPD select the lag at which carriers fall most clearly into roles?

A role is a cluster of carriers whose transition laws are alike: the distributions of their
displacements over one lag. Those are projected onto several directions and sorted, so that the mean
absolute difference of two carriers is their sliced Wasserstein-1 distance. Ward's method proposes
clusters. Their separation is their mean silhouette in that distance, which is near 1 if the roles
are distinct.
"""

from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from mspd.analyses.common import contrasts, figures, text
from mspd.analyses.common.analysis import Groups, extension, listed_substrates
from mspd.analyses.common.figures import BLUE, GREEN, ORANGE, Axes, Figure
from mspd.analyses.common.statistics import median_interval, prefixed, summary_with_interval
from mspd.analyses.common.subject import Subject, caption_of, common_origin, subject_of
from mspd.analyses.common.table import FIRST_COLUMNS, Line, Record, Span, Table
from mspd.analyses.n0 import FAMILY_NAMES, N0
from mspd.errors import MspdError
from mspd.futures.continuation import visited_states
from mspd.metric.displacement import window_atoms
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.laws import draw, unit_directions
from mspd.settings import Count, Names, Settings
from mspd.stages.declare import as_store, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.substrates.registry import AnyWorld
from mspd.substrates.synthetic import generate

KEY = "extensions.roles"
_FAMILIES = ["S4", "S6", "S7", "S8"]


class Clustering(Settings):
    """How carriers are clustered into roles."""

    windows: Count = 4
    """Roles are found in this many windows: those of largest ΔH, averaged over lags."""
    carriers: Annotated[Count, Field(ge=8)] = 256
    """Carriers that are clustered, or all if there are fewer."""
    most_roles: Annotated[Count, Field(ge=2)] = 4
    """From 2 to this many clusters are tried, and the best separated is kept."""


class Roles(Clustering):
    """Clusters carriers at each lag, and checks that on N0's families with `n0.scale_metric`."""

    substrates: Names
    """Experiments with moving carriers and several lags."""


ANALYSIS = extension("roles", Roles)


def cluster(atoms: np.ndarray, directions: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """Cluster carriers into at most `most` roles, by their (carrier, sample, axis) displacements.

    Returns the (carrier,) labels of the best separated clustering, and its separation. If all
    carriers move alike, they get one label and a separation of 0.
    """
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import pdist, squareform
    from sklearn.metrics import silhouette_score

    features = np.sort(atoms @ directions.T, axis=1).reshape(len(atoms), -1)
    distances, tree = squareform(pdist(features, "cityblock")), linkage(features, "ward")
    best = np.zeros(len(atoms), int), 0.0
    for count in range(2, min(most, len(atoms) - 1) + 1):
        labels = fcluster(tree, count, "maxclust") - 1
        if labels.any():
            separation = float(silhouette_score(distances, labels, metric="precomputed"))
            best = max(best, (labels, separation), key=lambda found: found[1])
    return best


def find_roles(
    positions: np.ndarray,
    delta_h: np.ndarray,
    mspd: np.ndarray,
    metric: DisplacementMetric,
    settings: Clustering,
    period: float | None,
    seed: int,
) -> xr.Dataset:
    """One rollout's roles in its windows of largest ΔH, the largest first, at every lag.

    `delta_h` is (lag, window) and `mspd` is (lag,). Windows are ranked by their mean over lags,
    which favours no lag.
    """
    windows = np.argsort(-delta_h.clip(0).mean(axis=0), kind="stable")[: settings.windows]
    carriers = draw(seed, "roles", 0, 0, positions.shape[1], settings.carriers)
    everyone = metric.model_copy(update={"carriers": len(carriers)})
    atoms_of = partial(window_atoms, period=period, seed=seed)
    directions = unit_directions(seed, metric.directions, positions.shape[2])
    labels = np.empty((len(windows), len(metric.lags), len(carriers)), int)
    separation = np.empty(labels.shape[:2])
    for rank, window in enumerate(windows):
        first = (metric.start + window * metric.stride) // metric.every
        frames = positions[first : first + metric.window // metric.every, carriers]
        for row, lag in enumerate(metric.lags):
            atoms = atoms_of(frames, everyone, window=window, lag=lag // metric.every)
            found = cluster(atoms, directions, settings.most_roles)
            labels[rank, row], separation[rank, row] = found
    return xr.Dataset(
        {
            "role": (("rank", "lag", "carrier"), labels),
            "separation": (("rank", "lag"), separation),
            "mspd": ("lag", mspd),
            "centre": ("rank", np.array(metric.centres)[windows]),
            "carrier_index": ("carrier", carriers),
        },
        coords={"lag": list(metric.lags)},
    )


def in_winners(
    replays: Groups, maps: Groups, world: AnyWorld, metric: DisplacementMetric, settings: Clustering
) -> xr.Dataset:
    """The roles in each group's winner, and a picture to draw them on."""
    simulator, groups = world.for_display().build(), []
    for group, (replay, scored) in enumerate(zip(replays, maps, strict=True)):
        if replay["failed"][0, 0]:
            raise MspdError(f"the winner of group {group} blew up or died out, and so has no roles")
        positions, seed = replay["observations"][0, 0].load(), int(replay["context_seed"][0])
        scores = scored["delta_h"][0, 0].values, scored["mspd"][0, 0].sel(split="all").values
        found = find_roles(positions.values, *scores, metric, settings, world.period, seed)
        step = int(found["centre"][0]) // metric.every * metric.every
        state = visited_states(simulator, replay, pd.DataFrame({"member": [0], "context": 0}), step)
        places = world.place(positions.sel(step=step).to_numpy())
        found["image"] = ("row", "column", "rgb"), simulator.render(state)[0]
        found["place"] = ("carrier", "axis"), np.asarray(places)[found["carrier_index"].to_numpy()]
        groups.append(found)
    return xr.concat(groups, "unit", data_vars="all")


@job(as_store(in_winners, "{substrate}/roles"), on="device", resources="branch")
def roles(study: Study[Any], substrate: str) -> Arguments:
    experiment = study.experiment(substrate)
    if experiment.metric.kind != "displacement" or len(experiment.metric.lags) < 2:
        raise MspdError(
            f"config key {KEY}.substrates: {substrate} needs moving carriers and at least two lags"
        )
    return {
        "replays": study.per_group(substrate, "replay"),
        "maps": study.per_group(substrate, "delta_h"),
        "world": experiment.world,
        "metric": experiment.metric,
        "settings": Clustering.part_of(study.section(KEY, Roles)),
    }


def in_families(n0: N0, clustering: Clustering) -> xr.Dataset:
    """The roles found in N0's synthetic families, and how well they match the true ones."""
    from sklearn.metrics import adjusted_rand_score

    metric, estimator = n0.scale_metric, n0.scale_metric.build(1.0)

    def one(family: str, seed: int) -> xr.Dataset:
        positions, truth, _ = generate(family, steps=metric.stop, particles=n0.particles, seed=seed)
        delta_h, null = estimator.delta_h_and_null(positions, seed, metric.lags)
        mspd = estimator.mspd(delta_h, null=null)
        found = find_roles(positions, delta_h, mspd, metric, clustering, 1.0, seed)
        truth = np.asarray(truth)[found["carrier_index"].to_numpy()]
        recovery = np.apply_along_axis(adjusted_rand_score, -1, found["role"].to_numpy(), truth)
        return found.assign(recovery=(("rank", "lag"), recovery))

    by_family = [[one(family, seed) for seed in n0.all_seeds] for family in _FAMILIES]
    joined = [xr.concat(each, "unit", data_vars="all") for each in by_family]
    return xr.concat(joined, "family", data_vars="all").assign_coords(family=_FAMILIES)


@job(as_store(in_families, "n0/roles", kind="n0_roles"), on="cpu")
def n0_roles(study: Study[Any]) -> Arguments:
    clustering = Clustering.part_of(study.section(KEY, Roles))
    return {"n0": study.section("n0", N0), "clustering": clustering}


def verdicts(found: xr.Dataset) -> xr.Dataset:
    """For each unit, compare the lag that MSPD selects with the lag that separates roles best.

    `selected` and `best` are those two lags, and `agree` says whether they are the same. `contrast`
    is the separation at the selected lag minus the median at the other lags. It is also positive if
    separation and MSPD merely both grow with the lag. `specific` does not have that flaw: it is the
    separation at the selected lag minus the mean at the lags selected in the other units.
    """
    separation = found["separation"].mean("rank")
    selected, best = found["mspd"].idxmax("lag"), separation.idxmax("lag")
    others = separation.where(found["lag"] != selected).median("lag")
    contrast = separation.sel(lag=selected).drop_vars("lag") - others
    verdict = xr.Dataset({"selected": selected, "best": best, "contrast": contrast})
    # With nothing to separate, every lag ties, and none counts as the best.
    verdict["agree"] = (selected == best) & (contrast > 0)
    crossed = separation.sel(lag=selected.to_numpy()).transpose("unit", "lag").to_numpy()
    leads = (crossed.diagonal()[:, None] - crossed).sum(axis=1) / max(1, len(crossed) - 1)
    return verdict.assign(specific=("unit", leads))


def tests(found: xr.Dataset) -> Record:
    """Test one system's units, and return columns of the CSV.

    If the true roles are known, the columns also say how well they were recovered.
    """
    from scipy.stats import binom

    verdict = verdicts(found)
    same, units = int(verdict["agree"].sum()), found.sizes["unit"]
    record = summary_with_interval(verdict["contrast"]) | {
        "same_lag": same,
        "same_lag_p_value": float(binom.sf(same - 1, units, 1 / found.sizes["lag"])),
        "mspd_lag": float(verdict["selected"].median()),
        "separating_lag": float(verdict["best"].median()),
        "separation": float(found["separation"].mean("rank").max("lag").median()),
    }
    record |= prefixed("specific", summary_with_interval(verdict["specific"]))
    if "recovery" in found:
        recovery = found["recovery"].mean("rank")
        at_best = recovery.sel(lag=verdict["best"]).to_numpy()
        record |= {"ari": np.median(at_best)}
        record |= {f"ari_{end}": median_interval(at_best)[end] for end in ("low", "high")}
        record |= {"ari_at_mspd_lag": float(recovery.sel(lag=verdict["selected"]).median())}
    return record


_QUESTION = "Does MSPD select a lag that separates a unit's own roles better than others' lags do?"
_ROLES = np.array(figures.PALETTE[1:-1])  # those that show on a dark picture


def table(known: xr.Dataset, results: list[xr.Dataset], subjects: list[Subject]) -> Table:
    """Carriers are clustered by their transition laws at each lag, and the clusters' mean
    silhouette is their separation. The contrast is the separation at the lag of largest MSPD minus
    the median at the other lags. Same lag counts the units where MSPD's lag separates best, with a
    binomial test against one chance in the number of lags. On N0's families, whose roles are known,
    ARI is the adjusted Rand index at the best separated lag, and the units are seeds; elsewhere
    they are the winners of groups. The contrast is also positive if separation and MSPD merely both
    grow with the lag; Specific is not, since it compares a unit's own lag with those that MSPD
    selects in the other units."""
    cases = {name: (f"{name} {FAMILY_NAMES[name]}", known.sel(family=name)) for name in _FAMILIES}
    cases |= {each.name: (each.title, found) for each, found in zip(subjects, results, strict=True)}
    records, body, judged = [], [], []
    for name, (title, found) in cases.items():
        row: Record = tests(found) | {"extension": True} | common_origin(subjects).columns
        records.append({"substrate": name} | row)
        ari = text.with_interval(row.get("ari"), row.get("ari_low"), row.get("ari_high"))
        lags = [f"{row['mspd_lag']:g}", f"{row['separating_lag']:g}"]
        same = [f"{row['same_lag']}/{row['groups']}", text.number(row["same_lag_p_value"])]
        count, _, p_value = text.cells_of_test(row, "specific_")
        body.append([title, ari, *lags, *same, *text.cells_of_test(row), count, p_value])
        judged.append((title, text.verdict(row, "specific_")))
    spans = [Span(2, "Median lag"), Span(2, "Same lag"), Span(3, "Contrast"), Span(2, "Specific")]
    tested = ["Units", "p", "Positive", "Median", "p", "Positive", "p"]
    head: list[Line] = [["", "", *spans], ["System", "ARI", "MSPD's", "Best", *tested]]
    caption = caption_of(subjects, text.OURS, table.__doc__, contrasts.intervals_note(records))
    said = text.answer(_QUESTION, judged, "The sign test under Specific")
    return Table("roles", caption, "l" + "r" * 10, head, body, records, FIRST_COLUMNS, said)


def _profile(axes: Axes, found: xr.Dataset, title: str) -> None:
    """Draw one system's separation and MSPD against the lag, as medians over its units."""
    scaled = found["mspd"] / found["mspd"].max("lag").clip(min=1e-300)
    figures.quartile_band(axes, found["separation"].mean("rank"), BLUE, "separation")
    figures.quartile_band(axes, scaled, ORANGE, "MSPD / its largest")
    if "recovery" in found:
        figures.quartile_band(axes, found["recovery"].mean("rank"), GREEN, "ARI with true roles")
    axes.set(title=title, ylabel="median and quartiles", ylim=(-0.05, 1.05))
    if found["lag"][-1] > 16 * found["lag"][0]:
        axes.set_xscale("log", base=4)
        axes.xaxis.set_major_formatter("{x:g}")


def _picture(axes: Axes, first: xr.Dataset, lag: int, title: str) -> None:
    """Draw the carriers over a dimmed picture of the world, coloured by their roles at one lag."""
    axes.imshow(first["image"] // 2, extent=(0, 1, 1, 0), interpolation="nearest")
    labels = first["role"].isel(rank=0).sel(lag=lag).to_numpy()
    by_size = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
    rows, columns = first["place"].to_numpy().T
    axes.scatter(columns, rows, s=11, c=_ROLES[by_size % len(_ROLES)], lw=0)
    axes.set(title=f"{title}: {lag}", xlim=(0, 1), ylim=(1, 0))
    axes.set_axis_off()


def draw_roles(
    canvas: Figure, known: xr.Dataset, results: list[xr.Dataset], subjects: list[Subject]
) -> None:
    """Tests whether the lag that MSPD selects is the one at which carriers fall most clearly into
    roles. If so, the orange and blue curves peak together. The synthetic families show whether the
    clustering finds roles that are known."""
    canvas.supxlabel("Pictures: group 0 in its window of largest ΔH, coloured by role.")
    top, *rows = figures.panels(canvas, "Our extension: roles at each lag", 1 + len(subjects), 4)
    for axes, name in zip(top, _FAMILIES, strict=True):
        _profile(axes, known.sel(family=name), f"{name} {FAMILY_NAMES[name]}")
    canvas.legend(*top[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    for (profile, *pictures), found, subject in zip(rows, results, subjects, strict=True):
        _profile(profile, found, subject.title)
        first, verdict = found.isel(unit=0), verdicts(found).isel(unit=0)
        lags = {"MSPD's lag": verdict["selected"], "best separated lag": verdict["best"]}
        lags["least separated lag"] = first["separation"].mean("rank").idxmin("lag")
        for axes, (title, lag) in zip(pictures, lags.items(), strict=True):
            _picture(axes, first, int(lag), title)


@contrasts.extension_report("roles", table, draw_roles)
def roles_report(study: Study[Any]) -> Arguments:
    names = listed_substrates(study, KEY)
    return {
        "known": store("n0/roles"),
        "results": [store(f"{name}/roles") for name in names],
        "subjects": [subject_of(study, name, KEY, "n0") for name in names],
    }
