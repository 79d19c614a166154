"""Where each item stands in the report. Its caption is in workflow/report."""

from collections.abc import Mapping
from typing import NamedTuple

from mspd.plan.jobs import Plan
from mspd.report.catalogue import FIGURES

# The report sorts its sections by name.
_SECTIONS = {
    "n0": "1. N0: calibration",
    "c1": "2. C1: optimised against random",
    "c2": "3. C2: ΔH and futures",
    "c5": "4. C5: frustration",
    "audit": "5. Diagnostics",
    "metric": "5. Diagnostics",
    "extensions": "6. Our extensions",
    "tracks": "7. Your trajectories",
}
_FORMATS = {"png": "figure", "pdf": "PDF", "html": "table"}


class Heading(NamedTuple):
    category: str
    subcategory: str
    labels: dict[str, str]


def heading(
    plan: Plan, section: str | None, kind: str, wildcards: Mapping[str, str], path: str
) -> Heading:
    figure, substrate = wildcards.get("figure"), wildcards.get("substrate")
    section = section or (FIGURES[figure].claim if figure else wildcards["claim"])
    name = (figure or wildcards.get("name") or kind).removeprefix(f"{section}_").replace("_", " ")
    shape = "film" if kind == "film" else _FORMATS[path.rpartition(".")[2]]
    return Heading(
        _SECTIONS[section],
        plan.subject(substrate, "c1")["title"] if substrate else "Summary",
        # With a second label, the report would fold some lists into a toggle that hides items.
        {"item": shape if name == shape else f"{name} ({shape})"},
    )
