"""The contrasts of C1, C2 and C5, in one form."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mspd.analyses.c1.statistics import repeatability_of
from mspd.analyses.c2.statistics import record
from mspd.analyses.common.contrasts import Contrast, tested_contrast, with_columns
from mspd.analyses.common.subject import Subject


def contrasts(stores: dict[str, xr.Dataset], subject: Subject) -> Iterator[Contrast]:
    """Yield one contrast for each claim that was tested on this substrate."""
    first, second, fifth = (stores.get(f"{subject.name}/{claim}") for claim in ("c1", "c2", "c5"))
    assert first is not None
    where = "fresh seeds" if subject.held_out else "search contexts"
    c1 = tested_contrast(subject, "C1", f"optimised − random, {where}", first["contrast"])
    yield with_columns(c1, repeatability_of(first, held_out=subject.held_out))
    if second is not None and "contrast" in second:
        yield tested_contrast(subject, "C2", "high − low ΔH", second["contrast"])
    elif second is not None:
        row = record(second)
        ends = {"low": row["pearson_low"], "high": row["pearson_high"], "level": 0.95}
        found = {
            "groups": row["groups"],
            "median_contrast": row["pearson"],
            "p_value": row["p_value"],
        }
        yield Contrast(subject, "C2", "Pearson r, Fisher interval", np.empty(0), found | ends)
    if fifth is not None:
        horizon = fifth.attrs["settings"]["constraint"]["confirmatory"]
        yield tested_contrast(
            subject, "C5", "optimised − random", fifth["contrast"].sel(horizon=horizon)
        )
