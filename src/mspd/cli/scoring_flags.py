"""The flags that `mspd score` and `mspd compare` share, and what both do before and after."""

import argparse
import atexit
import gc
import json
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from mspd.errors import MspdError

_PICTURES = (".png", ".pdf", ".svg")


def _lags(text: str) -> list[int]:
    try:
        return [int(lag) for lag in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 1,2,4") from None


def _period(text: str) -> float | list[float | None] | str:
    if text.lower() == "none":
        return "none"
    try:
        if "," not in text:
            return float(text)
        return [None if side.strip().lower() == "none" else float(side) for side in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a side or a list like 60,36") from None


def add_flags(parser: argparse.ArgumentParser, *, plot: str) -> None:
    """Add the flags of the estimator, the readers and the output. `plot` is the help of --plot."""
    add = parser.add_argument_group("estimator").add_argument
    add("--window", type=int, metavar="N", help="frames in a window (default: from the data)")
    add("--stride", type=int, metavar="N", help="frames between windows (default: from the data)")
    add("--lags", type=_lags, metavar="1,2,4", help="lags in frames (default: from the data)")
    add("--period", type=_period, metavar="L[,L]", help="a periodic box's side, each side, or none")
    add("--eta", metavar="X|auto", help="floor in the unit of ΔH (auto, which is free of units)")
    add("--seed", type=int, metavar="N", help="seed of the estimator (0)")
    add("--seeds", type=int, metavar="N", help="how many seeds give the spread (5; 2 if slow)")
    add(
        "--surrogates",
        type=int,
        metavar="N",
        help="how many of each kind give the chance level (199; down to 19 if slow); 0 skips it",
    )
    add(
        "--keep-faults",
        action="store_const",
        const=True,
        help="score the tracks as they are, with any stage jumps, swaps of ids and leaps",
    )
    add = parser.add_argument_group(
        "units of ΔH and eta, if not the file's length per frame"
    ).add_argument
    add("--pixel-size", type=float, metavar="X", help="the length of one unit of the positions")
    add("--frame-interval", type=float, metavar="T", help="the time from one frame to the next")
    add = parser.add_argument_group("reading, where the file leaves doubt").add_argument
    add("--track", metavar="COLUMN", help="the column of track ids")
    add("--frame", metavar="COLUMN", help="the column of frame numbers or evenly spaced times")
    add("--axes", type=lambda text: text.split(","), metavar="X,Y[,Z]", help="coordinate columns")
    add("--array", metavar="NAME", help="the array, table or sheet in a file that has several")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--min-likelihood", type=float, metavar="P", help="drop points that are less likely")
    add("--lost", metavar="X|none", help="the number that marks a lost point, such as 0 or -1")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON")
    add("--plot", type=Path, metavar="PNG", help=plot)


def given(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named flags that the user set."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def begin(options: argparse.Namespace) -> None:
    """Refuse a plot's name before any work is done, and set the process up."""
    if options.plot is not None and options.plot.suffix.lower() not in _PICTURES:
        raise MspdError(f"cannot write {options.plot}: the name must end in {', '.join(_PICTURES)}")
    # The laws are small and of many shapes: JAX would cost more to load and compile than it saves.
    os.environ.setdefault("MSPD_KERNEL", "numba")
    # The imports that follow make many objects that never die, which need no collecting.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def finish(
    options: argparse.Namespace,
    summary: dict[str, Any],
    *,
    describe: Callable[[dict[str, Any]], str],
    draw: Callable[[Path], list[str]],
    warnings: Iterable[str],
) -> None:
    """Draw the plot if one was asked for, print the summary as JSON or in words, and then warn.

    `draw` returns its own warnings.
    """
    if options.plot is not None:
        try:
            warnings = [*warnings, *draw(options.plot)]
        except OSError as error:
            raise MspdError(f"cannot write {options.plot}: {error.strerror or error}") from None
    text = json.dumps(summary, indent=2, allow_nan=False) if options.json else describe(summary)
    print(text, flush=True)
    for warning in warnings:
        print(f"mspd: warning: {warning}", file=sys.stderr)
