"""The contrasts that show whether a search did better than luck."""

from collections.abc import Iterator

import xarray as xr

from mspd.analyses.c1.statistics import repeatability_of
from mspd.analyses.common.contrasts import Contrast, tested_contrast, with_columns
from mspd.analyses.common.subject import Subject


def contrasts(stores: dict[str, xr.Dataset], subject: Subject) -> Iterator[Contrast]:
    """Yield one substrate's contrasts.

    Its winners are compared with their controls and with those of a random search. The winners of
    searches that redraw their contexts are also compared with those of searches that do not.
    """
    name = subject.name
    own = stores[f"{name}/c1"]
    fresh = stores.get(f"{name}.fresh/c1", own)
    redrawn, fixed = (stores.get(f"{name}.{kind}/c1", fresh) for kind in ("redrawn", "fixed"))

    def lead(first: xr.Dataset, second: xr.Dataset, score: str) -> xr.DataArray:
        a, b = (store[score].isel(member=0).median("context") for store in (first, second))
        return a - b

    def objective(block: str, group: int) -> float:
        return stores[f"{block}/group{group}/checkpoint"].attrs["objective"]

    if not subject.held_out:
        yield tested_contrast(subject, "C1", "winner − controls, search contexts", own["contrast"])
    unseen = tested_contrast(subject, "C1", "winner − controls, fresh seeds", fresh["contrast"])
    yield with_columns(unseen, repeatability_of(fresh, held_out=True))
    leads = [objective(name, g) - objective(f"{name}.random", g) for g in range(own.sizes["group"])]
    yield tested_contrast(subject, "C1", "winner − best random, search's objective", leads)
    suffixes = {"mspd": ""}
    if subject.amplitude_in_objective:
        suffixes["amplitude"] = " (amplitude)"
    for score, suffix in suffixes.items():
        against = lead(fresh, stores[f"{name}.random/c1"], score)
        yield tested_contrast(subject, "C1", f"winner − best random, fresh seeds{suffix}", against)
        yield tested_contrast(
            subject, "C1", f"redrawn − fixed, fresh seeds{suffix}", lead(redrawn, fixed, score)
        )
