"""Which states are branched, and the schedule of their futures: a table with a row per future.

| Column | Meaning |
|---|---|
| `member`, `context`, `step` | the replayed state that it starts from |
| `point`, `stratum`, `energy` | that state's number, label and branch energy |
| `replicate`, `seed` | which of the state's futures it is, and its randomness |
| `independent` | it starts from a run with another initial state, at the same step |
| `free`, `constrained` | whether this claim simulates that arm of the future |
"""

import numpy as np
import pandas as pd
import xarray as xr

from mspd import seeds
from mspd.futures.future_settings import AtStep, AtWindows, Ranks, Strata

_STRATUM_OFFSET = {"high": 0, "mid": 3967, "low": 7919, "": 0}


def continuation_seed(base: int, group: int, point: int, replicate: int, stratum: str = "") -> int:
    """The seed of one future, by the formula of the paper's appendix B.6."""
    seed = base + 1000003 * group + 1009 * point + 131 * replicate + _STRATUM_OFFSET[stratum]
    return seed % 2**32


def select_windows(
    energy: np.ndarray, centres: list[int], selection: Strata | Ranks, seed: int
) -> list[tuple[int, str]]:
    """Choose the branch points from (window,) energies, and return their (window, stratum).

    The high stratum comes first, then the middle and the low one, each in the order of its random
    draws. With `Ranks`, the stratum is an empty string.
    """
    eligible = np.array(selection.eligible(centres))
    ranked = eligible[np.argsort(energy[eligible], kind="stable")]
    if isinstance(selection, Ranks):
        ranks = np.rint(np.linspace(0, len(ranked) - 1, selection.states)).astype(int)
        return [(int(window), "") for window in ranked[ranks]]
    generator = seeds.generator(seed, "strata")
    return [
        (int(ranked[rank]), stratum)
        for stratum, pool in selection.pools(len(ranked)).items()
        for rank in generator.choice(pool, selection.per_stratum, replace=False)
    ]


def schedule_at_windows(maps: xr.Dataset, points: AtWindows, group: int) -> pd.DataFrame:
    """Schedule the winner's free futures, from windows that are chosen by its ΔH map."""
    winner = maps.isel(member=0)
    scores = winner["mspd"].sel(split="all").mean("lag").to_numpy()
    context = int(np.argmax(scores)) if points.source == "best" else 0
    energy = winner["delta_h"].isel(context=context).clip(min=0).mean("lag").to_numpy()
    centres = maps["centre"].to_numpy().tolist()
    chosen = select_windows(energy, centres, points.selection, points.seed + 10007 * group)
    # The middle stratum is drawn even if it is left out, so the others keep their states and seeds.
    left_out = ["mid"] if points.selection.kind == "strata" and not points.selection.middle else []
    rows = [
        {
            "context": context,
            "step": centres[window],
            "point": point,
            "stratum": stratum,
            "energy": energy[window],
            "replicate": m,
            "seed": continuation_seed(points.seed, group, point, m, stratum),
        }
        for point, (window, stratum) in enumerate(chosen)
        if stratum not in left_out
        for m in range(points.futures)
    ]
    return pd.DataFrame(rows).assign(member=0, independent=False, free=True, constrained=False)


def constrained_for_all(winners: pd.DataFrame, members: int) -> pd.DataFrame:
    """Give every member the times and seeds of the winner's free futures, and a constrained arm.

    The winner's free arm exists already, so it is not run again.
    """
    copies = [winners.assign(member=m, free=m > 0, constrained=True) for m in range(members)]
    schedule = pd.concat(copies, ignore_index=True)
    return schedule.assign(energy=schedule["energy"].where(schedule["member"] == 0))


def schedule_at_step(points: AtStep, members: int, contexts: int, group: int) -> pd.DataFrame:
    """Schedule free and constrained futures of every member in every context, from one step."""
    rows = [
        {
            "member": member,
            "context": context,
            "replicate": m,
            "seed": continuation_seed(points.seed, group, context, m),
            "independent": points.baseline == "independent" and m > 0,
        }
        for member, context, m in np.ndindex(members, contexts, points.futures)
    ]
    schedule = pd.DataFrame(rows).assign(
        step=points.step, point=0, stratum="", energy=np.nan, free=True
    )
    return schedule.assign(constrained=~schedule["independent"])
