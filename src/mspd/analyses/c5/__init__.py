"""C5 (the paper's §4.6): does a temporary constraint alter winners more than random rules?"""

from typing import Literal

from mspd.futures.future_settings import AtStep, ComparedFutures, Constraint
from mspd.settings import Count


class C5(Constraint):
    """A constraint, and the horizon at which its effect is tested."""

    confirmatory: Count
    """The horizon at which the claim is tested, chosen beforehand. The others are sensitivity
    checks."""


class C5AtBranches(C5):
    """The winner and its controls are constrained at C2's branch times, with C2's seeds."""

    kind: Literal["branches"]


class C5AtStep(C5, ComparedFutures, AtStep):
    """The winner and its controls are constrained at one step, in every context."""

    kind: Literal["step"]
