"""A named contrast with its test. Each extension's table is a list of these."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mspd.analyses.common.statistics import summary_with_interval
from mspd.analyses.common.subject import Subject


class Contrast(NamedTuple):
    """One comparison on one substrate."""

    subject: Subject
    claim: str
    name: str
    values: np.ndarray
    """The difference in each unit."""
    statistics: dict[str, Any]

    @property
    def record(self) -> dict[str, Any]:
        """This contrast's row of the CSV."""
        names = {"substrate": self.subject.name, "claim": self.claim, "contrast": self.name}
        return names | self.statistics | {"extension": True} | self.subject.columns


def tested_contrast(subject: Subject, claim: str, name: str, values: ArrayLike) -> Contrast:
    """Make a contrast from (unit,) differences, with a sign test and an interval for the median."""
    return Contrast(subject, claim, name, np.asarray(values), summary_with_interval(values))


def with_columns(contrast: Contrast, columns: dict[str, Any]) -> Contrast:
    """The same contrast with more columns in its row of the CSV."""
    return contrast._replace(statistics=contrast.statistics | columns)
