"""Which states are branched, and the schedule of their futures: a table with a row per future.

| Column | Meaning |
|---|---|
| `member`, `context`, `step` | the replayed state that it starts from |
| `point`, `stratum`, `energy` | that state's number, label and branch energy |
| `speed` | how fast that state moves; only if states were paired by their speed |
| `replicate`, `seed` | which of the state's futures it is, and its randomness |
| `independent` | it starts from a run with another initial state, at the same step |
| `free`, `constrained` | whether this claim simulates that arm of the future |
"""

from itertools import combinations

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


def pair_windows(
    energy: np.ndarray, speed: np.ndarray, centres: list[int], selection: Strata
) -> list[tuple[int, str]]:
    """Choose pairs of windows from (window,) energies and speeds, and return (window, stratum).

    The candidates are the tenth of all pairs whose speeds are in the closest ratio. Those that
    differ most in energy are taken first, and no window is taken twice. If the candidates run out,
    the next closest in speed follow. The high windows come first, and then their partners.
    """
    log_speed = np.log(speed.clip(min=np.finfo(float).tiny))
    pairs = sorted(
        combinations(selection.eligible(centres), 2),
        key=lambda pair: abs(log_speed[pair[0]] - log_speed[pair[1]]),
    )
    tenth = len(pairs) // 10
    candidates = sorted(pairs[:tenth], key=lambda pair: -abs(energy[pair[0]] - energy[pair[1]]))
    highs: list[int] = []
    lows: list[int] = []
    for pair in [*candidates, *pairs[tenth:]]:
        if len(highs) < selection.per_stratum and not {*pair} & {*highs, *lows}:
            low, high = sorted(pair, key=lambda window: energy[window])
            highs.append(high)
            lows.append(low)
    return [(window, "high") for window in highs] + [(window, "low") for window in lows]


def branched_context(maps: xr.Dataset, points: AtWindows) -> int:
    """The context whose run of the winner is branched."""
    scores = maps["mspd"].isel(member=0).sel(split="all").mean("lag").to_numpy()
    return int(np.argmax(scores)) if points.source == "best" else 0


def schedule_at_windows(
    maps: xr.Dataset, points: AtWindows, group: int, speed: np.ndarray | None = None
) -> pd.DataFrame:
    """Schedule the winner's free futures, from windows that are chosen by its ΔH map.

    A selection at equal speed also needs the (window,) `speed` of the branched context.
    """
    context = branched_context(maps, points)
    energy = maps["delta_h"].isel(member=0, context=context).clip(min=0).mean("lag").to_numpy()
    centres = maps["centre"].to_numpy().tolist()
    if isinstance(points.selection, Strata) and points.selection.equal_speed:
        assert speed is not None
        chosen = pair_windows(energy, speed, centres, points.selection)
    else:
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
            **({} if speed is None else {"speed": speed[window]}),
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
