"""The table and the figure of the roles."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from mspd.analyses.common.answers import answer, verdict
from mspd.analyses.common.claim_table import FIRST_COLUMNS
from mspd.analyses.common.contrast_report import intervals_note
from mspd.analyses.common.figure_style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    figure,
)
from mspd.analyses.common.subject import Subject, common_origin
from mspd.analyses.common.table import Line, Span, Table
from mspd.analyses.common.text import number, wins, with_interval
from mspd.analyses.n0 import FAMILY_NAMES
from mspd.analyses.roles.statistics import tests, verdicts

_CAPTION = (
    "Our extension, not in the paper. Carriers are clustered by their transition laws at each lag, "
    "and the clusters' mean silhouette is their separation. The contrast is the separation at the "
    "lag of largest MSPD minus the median at the other lags. Same lag counts the units where "
    "MSPD's lag separates best, with a binomial test against one chance in the number of lags. On "
    "N0's families, whose roles are known, ARI is the adjusted Rand index at the best separated "
    "lag, and the units are seeds; elsewhere they are the winners of groups. The contrast is "
    "also positive if separation and MSPD merely both grow with the lag; Specific is not, since it "
    "compares a unit's own lag with those that MSPD selects in the other units."
)
_ROLES = np.array([SKY, ORANGE, GREEN, PURPLE, VERMILION, BLUE, GREY])


def _profile(axes: Axes, found: xr.Dataset, title: str) -> None:
    """Draw one system's separation and MSPD against the lag, as medians over its units."""
    curves = {
        "separation": (found["separation"].mean("rank"), BLUE),
        "MSPD / its largest": (found["mspd"] / found["mspd"].max("lag").clip(min=1e-300), ORANGE),
    }
    if "recovery" in found:
        curves["ARI with the true roles"] = (found["recovery"].mean("rank"), GREEN)
    lags = found["lag"].to_numpy()
    for label, (values, colour) in curves.items():
        low, middle, high = np.percentile(values.transpose("unit", "lag"), (25, 50, 75), axis=0)
        axes.fill_between(lags, low, high, color=colour, alpha=0.2, lw=0)
        axes.plot(lags, middle, "o-", c=colour, ms=3, label=label)
    axes.set(title=title, xlabel="lag (steps)", ylabel="median and quartiles", ylim=(-0.05, 1.05))
    if lags[-1] > 16 * lags[0]:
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


def _families(stores: dict[str, xr.Dataset]) -> dict[str, tuple[str, xr.Dataset]]:
    """Return the title and the roles found for each synthetic family, by its name."""
    known = stores["n0/roles"]
    return {
        family: (f"{family} {FAMILY_NAMES[family]}", known.sel(family=family))
        for family in known["family"].to_numpy()
    }


def draw(stores: dict[str, xr.Dataset], subjects: list[Subject], paths: list[Path]) -> None:
    """Draw separation and MSPD by lag for every system, and each winner coloured by role."""
    origin, cases = common_origin(subjects), _families(stores)
    note = f"Pictures: group 0 in its window of largest ΔH, coloured by role. {origin.note}"
    with figure(paths, (12, 3.6 + 2.9 * len(subjects)), note) as canvas:
        canvas.suptitle("Our extension: roles at each lag")
        top, *rows = canvas.subplots(1 + len(subjects), 4)
        for axes, (title, found) in zip(top, cases.values(), strict=True):
            _profile(axes, found, title)
        canvas.legend(*top[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
        for (profile, *pictures), subject in zip(rows, subjects, strict=True):
            found = stores[f"{subject.name}/roles"]
            _profile(profile, found, subject.title)
            first, verdict = found.isel(unit=0), verdicts(found).isel(unit=0)
            lags = {"MSPD's lag": verdict["selected"], "best separated lag": verdict["best"]}
            lags["least separated lag"] = first["separation"].mean("rank").idxmin("lag")
            for axes, (title, lag) in zip(pictures, lags.items(), strict=True):
                _picture(axes, first, int(lag), title)


def table(stores: dict[str, xr.Dataset], subjects: list[Subject]) -> Table:
    """Make the table, with a line for each synthetic family and each substrate."""
    origin, cases = common_origin(subjects), _families(stores)
    cases |= {each.name: (each.title, stores[f"{each.name}/roles"]) for each in subjects}
    records = [
        {"substrate": name, **tests(found), "extension": True, **origin.columns}
        for name, (_, found) in cases.items()
    ]
    body = [
        [
            title,
            with_interval(row.get("ari"), row.get("ari_low"), row.get("ari_high")),
            *(f"{row[key]:g}" for key in ("mspd_lag", "separating_lag")),
            f"{row['same_lag']}/{row['groups']}",
            number(row["same_lag_p_value"]),
            wins(row["positive"], row["groups"], row["ties"]),
            with_interval(row["median_contrast"], row["low"], row["high"]),
            number(row["p_value"]),
            wins(row["specific_positive"], row["groups"], row["specific_ties"]),
            number(row["specific_p_value"]),
        ]
        for (title, _), row in zip(cases.values(), records, strict=True)
    ]
    spans = {"Median lag": 2, "Same lag": 2, "Contrast": 3, "Specific": 2}
    tested = ["Units", "p", "Positive", "Median", "p", "Positive", "p"]
    head: list[Line] = [
        ["", "", *(Span(columns, text) for text, columns in spans.items())],
        ["System", "ARI", "MSPD's", "Best", *tested],
    ]
    caption = f"{_CAPTION} {intervals_note(records)} {origin.note}"
    found = answer(
        "Does MSPD select a lag that separates a unit's own roles better than others' lags do?",
        [(line[0], verdict(row, "specific_")) for line, row in zip(body, records, strict=True)],
        "The sign test under Specific",
    )
    return Table("roles", caption, "l" + "r" * 10, head, body, records, FIRST_COLUMNS, found)
