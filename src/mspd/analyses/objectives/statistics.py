"""Compare each objective's winners with the random controls, under every objective."""

from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.common.contrasts import Contrast, tested_contrast
from mspd.analyses.common.correlations import clustered_correlation
from mspd.analyses.common.statistics import median_interval
from mspd.analyses.common.subject import Subject

RANDOM = "random controls"


def median_scores(groups: list[xr.Dataset]) -> dict[str, xr.DataArray]:
    """Return (group, objective) median scores over contexts, for each kind of rule.

    The keys are the objectives that were searched for, and then `RANDOM` for the controls.
    """
    scores = xr.concat([group["score"] for group in groups], "group")
    names = scores["objective"].to_numpy().tolist()
    medians = {name: scores.isel(member=m).median("context") for m, name in enumerate(names)}
    controls = scores.isel(member=slice(len(names), None))
    return medians | {RANDOM: controls.median(["member", "context"])}


def lead(medians: dict[str, xr.DataArray], subject: Subject, name: str, judge: str) -> Contrast:
    """The winners for the objective `name` minus the controls, scored by the objective `judge`."""
    leads = (medians[name] - medians[RANDOM]).sel(objective=judge)
    return tested_contrast(subject, "objectives", name, leads)


def correlations(groups: list[xr.Dataset]) -> dict[str, float]:
    """MSPD's rank correlation with open-endedness, as it is and at equal speed, as CSV columns.

    The ensemble is every group's winners and controls, less those that failed in any context. The
    result is empty if no objective has the term `open_endedness`.
    """
    if "open_endedness" not in groups[0]["term"]:
        return {}
    sound = [g["term_value"][~g["failed"].any("context").to_numpy()] for g in groups]
    clusters = np.repeat(np.arange(len(groups)), [len(each) for each in sound])
    rules = xr.concat(sound, "member").median("context")
    mspd, open_endedness, speed = rules.sel(term=["mspd", "open_endedness", "speed"]).to_numpy().T
    found = {
        "open_endedness": clustered_correlation(clusters, mspd, open_endedness),
        "equal_speed": clustered_correlation(clusters, mspd, open_endedness, speed),
    }
    columns = {f"{name}_{key}": value for name in found for key, value in found[name].items()}
    return {"ensemble": len(clusters)} | columns


def records(groups: list[xr.Dataset], subject: Subject) -> list[dict[str, Any]]:
    """Return a row of the CSV for each kind of rule and each objective that scores it."""
    medians, related, found = median_scores(groups), correlations(groups), []
    seconds = xr.concat([group["seconds"] for group in groups], "group").median("group")
    for name, values in medians.items():
        for judge in values["objective"].to_numpy().tolist():
            own = values.sel(objective=judge).to_numpy()
            row: dict[str, Any] = {"substrate": subject.name, "searched_for": name}
            row |= {"scored_by": judge, "groups": len(own), "median": np.median(own)}
            row |= median_interval(own)
            if name != RANDOM:
                test = lead(medians, subject, name, judge).statistics
                row |= {key: test[key] for key in ("positive", "median_contrast", "p_value")}
                row |= {"contrast_low": test["low"], "contrast_high": test["high"]}
                row["ties"] = test["ties"]
            row |= {"seconds": seconds.sel(objective=judge).item(), "extension": True}
            found.append(row | subject.columns | related)
    return found
