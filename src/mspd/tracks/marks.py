"""The marks with which a file says that a row is no observation of a carrier."""

from collections.abc import Sequence

import numpy as np

from mspd.tracks.ids import Labels, tidy
from mspd.tracks.names import LONGITUDE, matching
from mspd.tracks.wording import listed

_TRUE, _FALSE = {"1", "true", "t", "yes"}, {"0", "false", "f", "no"}
_ANY_TABLE = ".*"
# Each entry has a column that shows the tool, the marking column, and the values that mark a row.
_MARKS = [
    (LONGITUDE, "visible", _FALSE),  # Movebank
    ("x[wp]?centroid", "missing", _TRUE),  # TRex
    ("bbleft", "considered", _FALSE),  # MOT Challenge's ground truth under a header
    (_ANY_TABLE, "trackvisible|trackvisibility", _FALSE),  # TrackMate
    (_ANY_TABLE, "(?:is)?(?:dummy|interpolated|ignored)", _TRUE),  # btrack and others
]
_OUTLIER = "(?:algorithm|import|manually)markedoutlier"


def find(header: Sequence[str], is_lone_track: bool) -> dict[int, set[str]]:
    """The places of the marking columns, each with the values that mark a row."""
    rules = [(column, values) for tool, column, values in _MARKS if matching(header, tool)]
    if is_lone_track:
        rules.append(("missing", _TRUE))  # a file of TRex's that lacks the centroid
    if not matching(header, "visible"):  # which sums up Movebank's other marks
        rules.append((_OUTLIER, _TRUE))
    return {i: values for column, values in rules for i in matching(header, column)}


def marked(column: Labels, values: set[str]) -> np.ndarray:
    """(row,) whether each row of a marking column has one of the `values`."""
    return column.spread([tidy(value).casefold() in values for value in column.values], False)


def ignored_boxes(confidence: np.ndarray) -> np.ndarray:
    """(row,) the boxes to ignore, from the seventh column of a MOT Challenge file.

    In ground truth, it holds 1, or 0 for a box to ignore. A tracker writes its confidence there.
    """
    is_flag = set(np.unique(confidence[~np.isnan(confidence)])) == {0, 1}
    return confidence == 0 if is_flag else np.zeros(len(confidence), bool)


def landmarks(carrier: np.ndarray, names: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Returns a (row,) mask of DeepLabCut's landmarks, and a note if there are any.

    They belong to the individual 'single'. If no other individual was seen, that is the animal.
    """
    if names.dtype == object:
        is_single = [str(name).partition("/")[0].casefold() == "single" for name in names]
        found = np.array(is_single)[carrier]
        if found.any() and not found.all():
            return found, [
                f"{listed(names[np.unique(carrier[found])], 4)} left out, as DeepLabCut keeps "
                "landmarks under 'single'; rename that individual if it is an animal"
            ]
    return np.zeros(len(carrier), bool), []
