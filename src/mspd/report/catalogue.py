"""The figures that are drawn. Reading this list does not load matplotlib."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mspd.plan.experiment import Experiment


class Entry(NamedTuple):
    claim: str
    """The section that a substrate needs for this figure."""
    reads: str
    """The stores that it is drawn from: `search`, or the name of a substrate's summary."""
    function: str
    """`module:name` of f(stores, subject, paths)."""


# For each substrate.
FIGURES = {
    "c1_groups": Entry("c1", "c1", "mspd.report.c1_figures:groups"),
    "c1_lag_profiles": Entry("c1", "c1", "mspd.report.c1_figures:lag_profiles"),
    "c1_search_curves": Entry("c1", "search", "mspd.report.search_figures:curves"),
    "c1_sweep_ranking": Entry("c1", "search", "mspd.report.search_figures:ranking"),
    "c2_selection": Entry("c2", "c2", "mspd.report.c2_figures:selection"),
    "c2_divergence": Entry("c2", "c2", "mspd.report.c2_figures:divergence"),
    "c5_contrasts": Entry("c5", "c5", "mspd.report.c5_figures:contrasts"),
    "audit": Entry("audit", "audit", "mspd.report.audit_figure:audit"),
    "resolution": Entry("metric", "resolution", "mspd.report.resolution_figure:resolution"),
}
N0_FIGURES = ("summary", "heatmaps", "montage", "convergence")
"""Functions of `n0_figures`."""


def drawn_for(figure: str, block: "Experiment") -> bool:
    swept = block.search.strategy.kind == "sweep"
    conditions = {
        "c1_lag_profiles": len(block.metric.lags) > 1,
        "c1_search_curves": not swept,
        "c1_sweep_ranking": swept,
        "resolution": block.metric.kind == "displacement",
    }
    return conditions.get(figure, True)
