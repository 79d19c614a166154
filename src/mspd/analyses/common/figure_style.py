"""One look for every figure, in the colour-blind-safe palette of Okabe and Ito."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from mspd.whole_files import replacing

BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, BLACK = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#8C8C8C",
    "#000000",
)

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.limits": (-3, 5),
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "font.size": 9,
    "image.cmap": "cividis",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    # Labels hold users' text, where a dollar sign is a dollar sign.
    "text.parse_math": False,
}


@contextmanager
def figure(paths: Sequence[Path], size: tuple[float, float], note: str = "") -> Iterator[Figure]:
    """Yield a figure of `size` inches, then save it to each path with `note` underneath."""
    with mpl.rc_context(_STYLE):
        canvas = Figure(figsize=size, layout="constrained")
        yield canvas
        if note:
            canvas.supxlabel(note, fontsize=7, color="#555555", wrap=True)
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            undated = {"CreationDate": None} if path.suffix == ".pdf" else None
            with replacing(path) as draft:
                canvas.savefig(draft, metadata=undated)
