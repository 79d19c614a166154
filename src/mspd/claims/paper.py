"""What the paper reports, to be shown beside our results and always labelled as the paper's.

Source: Akhtyrchenko, Katsnelson and Ustyuzhanin, "Directing Open-Ended Evolution in Artificial
Life via Multi-Scale Path Divergence", §4.4–4.6, B.6 and B.7.
"""

from typing import Any

_RESULTS: dict[tuple[str, str], dict[int | None, dict[str, Any]]] = {
    ("c1", "life"): {None: {"note": "separated; no test"}},
    ("c1", "flow_lenia"): {
        None: {"groups": 10, "positive": 9, "median_contrast": 4.69e-4, "p_value": 0.0107}
    },
    ("c1", "particle_life"): {
        None: {"groups": 7, "positive": 7, "median_contrast": 0.00267, "p_value": 0.0078}
    },
    ("c2", "life"): {None: {"note": "positive trend; no test"}},
    ("c2", "flow_lenia"): {None: {"groups": 10, "positive": 10, "p_value": 0.0009766}},
    ("c5", "flow_lenia"): {
        5000: {"groups": 10, "positive": 8, "median_contrast": 5.83e-4, "p_value": 0.0547},
        20000: {"groups": 10, "positive": 7},
    },
    ("c5", "particle_life"): {
        None: {"groups": 7, "positive": 6, "median_contrast": 0.00477, "p_value": 0.0625}
    },
}
_FLOW_LENIA_HORIZONS = (5000, 10000, 15000, 20000, 30000)


def columns(claim: str, kind: str, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each of our rows, `extension` and the `paper_` columns of its counterpart.

    Where the paper has results by horizon, ours are matched by position if we also have five.
    """
    results = _RESULTS.get((claim, kind))
    if results is None:
        return [{"extension": True} for _ in rows]
    if None in results:
        found = [results[None] if row.get("confirmatory", True) else {} for row in rows]
    else:
        same_grid = len(rows) == len(_FLOW_LENIA_HORIZONS)
        horizons = _FLOW_LENIA_HORIZONS if same_grid else [20000 * r["confirmatory"] for r in rows]
        found = [results[h] | {"horizon": h} if h in results else {} for h in horizons]
    return [{"extension": False} | {f"paper_{k}": v for k, v in row.items()} for row in found]
