"""Do conditions differ? The unit is the recording, since the tracks of one are not independent."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from mspd.scoring.verdict import LEVEL

MEASURES = {"amplitude": "amplitude", "organisation": "organisation", "ratio": "ratio to chance"}
"""The keys of what is tested, and their names in a sentence."""
Values = Mapping[str, Sequence[float | None]]
"""For each condition, one value for each of its recordings."""


def compare_conditions(measures: Mapping[str, Values]) -> list[dict[str, Any]]:
    """Test each pair of conditions on each of the `MEASURES`.

    Returns:
        For each pair: `conditions`; how many `recordings` each has; the keys of `welch_tests` for
        the ratio to chance; the same for `amplitude` and `organisation`, under those keys; and
        `differ_in`, the measures whose `p_adjusted` passes a level that is shared between them.
    """
    values = measures["ratio"]
    by_measure = [welch_tests(measures[name], name) for name in MEASURES]
    results = []
    for pair, *tests in zip(combinations(values, 2), *by_measure, strict=True):
        found = dict(zip(MEASURES, tests, strict=True))
        p = {name: test["p_adjusted"] for name, test in found.items() if test["reason"] is None}
        differ_in = [name for name in p if p[name] <= LEVEL / len(p)]
        about = {"conditions": list(pair), "recordings": [len(values[name]) for name in pair]}
        results.append({**about, **found.pop("ratio"), **found, "differ_in": differ_in})
    return results


def welch_tests(values: Values, measure: str) -> list[dict[str, Any]]:
    """Welch's two-sided test of one measure, for each pair of conditions.

    Organisation may be negative, so it is tested as it is, and gets the second mean's `difference`
    from the first with a 95% `difference_interval`. The others are tested as logarithms, and get a
    `factor` and a `factor_interval`. All get `p_value`, and `p_adjusted` by Holm's method over the
    pairs. A pair that cannot be tested has None for these, and a `reason`.
    """
    tests = [_pair(values[a], values[b], measure) for a, b in combinations(values, 2)]
    ranked = sorted((t for t in tests if t["reason"] is None), key=lambda t: t["p_value"])
    adjusted = 0.0
    for rank, test in enumerate(ranked):
        adjusted = min(1, max(adjusted, (len(ranked) - rank) * test["p_value"]))
        test["p_adjusted"] = adjusted
    return tests


def _pair(
    first: Sequence[float | None], second: Sequence[float | None], measure: str
) -> dict[str, Any]:
    """One entry of `welch_tests`, not yet adjusted."""
    as_factor = measure != "organisation"
    effect = "factor" if as_factor else "difference"
    result = dict.fromkeys((effect, f"{effect}_interval", "p_value", "p_adjusted", "reason"))
    if min(len(first), len(second)) < 2:
        return result | {"reason": "each condition needs 2 or more recordings"}
    if as_factor and not all([*first, *second]):
        return result | {"reason": f"a recording has no {MEASURES[measure]} above 0"}
    if None in [*first, *second]:
        return result | {"reason": f"a recording has no {MEASURES[measure]}"}
    before, after = np.array(first, float), np.array(second, float)
    if not np.ptp(before) or not np.ptp(after):
        return result | {"reason": "the recordings of a condition are copies of each other"}
    from scipy.stats import ttest_ind

    if as_factor:
        before, after = np.log(before), np.log(after)
    test = ttest_ind(after, before, equal_var=False)
    sizes = np.array([after.mean() - before.mean(), *test.confidence_interval()])
    size, *interval = (np.exp(sizes) if as_factor else sizes).tolist()
    return result | {effect: size, f"{effect}_interval": interval, "p_value": float(test.pvalue)}
