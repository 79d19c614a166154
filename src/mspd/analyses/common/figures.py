"""The one way to save a figure, in Okabe and Ito's colour-blind-safe palette, and shared plots.

Reading a config imports this module, so matplotlib is loaded only when something is drawn.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mspd.analyses.common.analysis import Section
from mspd.analyses.common.statistics import summarise
from mspd.analyses.common.subject import Origin, Subject, common_origin
from mspd.analyses.common.text import cells_of_test, number
from mspd.analyses.common.web_page import write_figure_page
from mspd.stages.declare import Output, call
from mspd.stages.task import Arguments
from mspd.whole_files import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY, BLACK = "#56B4E9", "#CC79A7", "#8C8C8C", "#000000"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, BLACK)
_FONTS = ("DejaVu Sans", "STIXGeneral", "Noto Sans CJK SC", "Noto Sans", "Arial Unicode MS")
"""Each character is taken from the first of these that is installed and has it."""
_STYLE: dict[Any, Any] = {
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
def figure(paths: Sequence[Path], note: str = "") -> Iterator[Figure]:
    """Yield a figure in mspd's style, then save it to each path with `note` underneath."""
    import matplotlib.figure
    from matplotlib import font_manager, rc_context, rcsetup

    fonts = [name for name in _FONTS if name in font_manager.get_font_names()]
    own: dict[Any, Any] = {"axes.prop_cycle": rcsetup.cycler(color=PALETTE), "font.family": fonts}
    with rc_context(_STYLE | own):
        canvas = matplotlib.figure.Figure(layout="constrained")
        yield canvas
        if text := f"{canvas.get_supxlabel()} {note}".strip():
            canvas.supxlabel(text, fontsize=7, color="#555555", wrap=True)
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            undated = {"CreationDate": None} if path.suffix == ".pdf" else None
            with replacing(path) as draft:
                canvas.savefig(draft, metadata=undated)


def as_figure(function: Callable[..., None], stem: str, section: Section, label: str) -> Output:
    """The output of a job: what a function draws on its `canvas`, as STEM.png, .pdf and a page.

    The function's docstring is the caption. The origin of the job's `subject` or `subjects` is
    noted underneath, after any key that the function has set as `canvas.supxlabel`.
    """
    caption = inspect.getdoc(function) or ""

    def make(arguments: Arguments, drafts: list[Path]) -> None:
        subjects = arguments.get("subjects") or [arguments["subject"]]
        origin = common_origin([Origin.model_construct(**each) for each in subjects])
        with figure(drafts[:2], origin.note) as canvas:
            call(function, arguments | {"canvas": canvas})
        write_figure_page(drafts, caption)

    shown = section.figure(stem, label, caption)
    return Output([f"{stem}.png", *shown], make, shown)


def panels(canvas: Figure, title: str, rows: int = 1, columns: int = 2, **options: Any) -> Any:
    """Give a figure its title, and a size that suits its `subplots`, which are returned."""
    canvas.set_size_inches(min(12, 2.2 + 3.4 * columns), 0.9 + 2.8 * rows)
    canvas.suptitle(title)
    return canvas.subplots(rows, columns, **options)


def quartile_band(axes: Axes, values: xr.DataArray, colour: str, label: str) -> None:
    """Draw the median of the values at each lag, within a band between their quartiles."""
    lags, samples = values["lag"], [name for name in values.dims if name != "lag"]
    low, middle, high = values.quantile([0.25, 0.5, 0.75], samples)
    axes.fill_between(lags, low, high, color=colour, alpha=0.25, lw=0)
    axes.plot(lags, middle, "o-", c=colour, ms=4, label=label)
    axes.set_xlabel("lag (steps)")


def linear_range(values: ArrayLike) -> float | None:
    """Return the size above which an axis should be logarithmic, or None if it can be linear.

    A linear axis will not do if a few values are so large that it would flatten the rest.
    """
    sizes = np.abs(np.ravel(values))
    sizes = sizes[sizes > 0]
    if not len(sizes) or sizes.max() < 40 * np.median(sizes):
        return None
    return float(10 ** np.floor(np.log10(max(np.percentile(sizes, 10), 1e-7 * sizes.max()))))


def fit_scale(axes: Axes, values: ArrayLike, axis: Literal["x", "y"] = "y") -> None:
    """If the values differ greatly in size, make the axis logarithmic except close to 0."""
    if (threshold := linear_range(values)) is not None:
        getattr(axes, f"set_{axis}scale")("symlog", linthresh=threshold)
        ticks, lowest = getattr(axes, f"{axis}axis"), round(np.log10(threshold))
        highest = int(np.log10(np.abs(np.ravel(values)).max()) // 1)
        stride = 1 + (highest - lowest) // (4 if axis == "y" else 2)
        powers = 10.0 ** np.arange(highest, lowest + stride / 2 - 1, -stride)
        ticks.set_ticks([*-powers, 0, *powers])
        ticks.minorticks_off()
        ticks.set_major_formatter(lambda value, _: number(value).replace("1.00×", ""))
        axes.autoscale(axis=axis)


def matched_points(axes: Axes, scores: xr.DataArray, subject: Subject, label: str) -> None:
    """Draw (group, member, context) scores by unit, with the winner's beside the controls'."""
    values = scores.transpose(subject.unit, "member", ...).to_numpy()
    units = np.arange(len(values))
    for part, shift, colour, name in (
        (values[:, 1:], -0.17, GREY, "random"),
        (values[:, :1], 0.17, BLUE, "optimised"),
    ):
        part = part.reshape(len(units), -1)
        x = units + shift
        axes.plot(x.repeat(part.shape[1]), part.ravel(), "o", c=colour, ms=4, alpha=0.8, label=name)
        medians = axes.hlines(np.median(part, axis=1), x - 0.16, x + 0.16, BLACK, lw=1.2, zorder=3)
    medians.set_label("median")
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    _by_unit(axes, values, subject, label)


def contrast_bars(axes: Axes, contrasts: xr.DataArray, subject: Subject, label: str) -> None:
    """Draw a bar for each unit's contrast."""
    values = contrasts.to_numpy()
    axes.bar(np.arange(len(values)), values, color=np.where(values > 0, BLUE, ORANGE))
    axes.axhline(0, c=BLACK, lw=0.8)
    axes.set_title(f"positive: {cells_of_test(summarise(values))[0]}")
    _by_unit(axes, values, subject, label)


def horizon_lines(axes: Axes, contrasts: xr.DataArray, subject: Subject, label: str) -> None:
    """Draw (unit, horizon) contrasts as a line for each unit, and a line for their median."""
    horizons, values = contrasts["horizon"].values, contrasts.transpose("horizon", ...).values
    axes.plot(horizons, values, ".-", c=GREY, lw=0.7)[0].set_label(f"one {subject.unit_name}")
    axes.plot(horizons, np.median(values, axis=1), "o-", c=BLUE, lw=2, label="median")
    axes.axhline(0, c=BLACK, lw=0.8)
    axes.set(xlabel="horizon (steps)", ylabel=label, xticks=horizons)
    axes.set_ymargin(0.15)
    axes.legend(ncols=2, loc="upper center")


def _by_unit(axes: Axes, values: np.ndarray, subject: Subject, label: str) -> None:
    axes.set(xlabel=subject.unit_name, ylabel=label)
    axes.locator_params("x", nbins=10, integer=True, min_n_ticks=1)
    fit_scale(axes, values)
