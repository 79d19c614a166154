"""From the core-hours of a study's jobs to the hours that some CPU nodes need for them."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from mspd.study.forecast import Cost


def wall_seconds(
    costs: Sequence[Cost], threads: Mapping[str, int], *, nodes: int, cores: int
) -> float:
    """How long the jobs take on `nodes` nodes of `cores` cores each, if one stage follows another.

    A job holds the `threads` of its stage, whether or not it has that many rollouts to run at once.
    A stage lasts as long as its longest job, or as long as all its jobs need to get their turn.
    """
    longest: dict[str, float] = defaultdict(float)
    in_turn: dict[str, float] = defaultdict(float)
    for cost in costs:
        if math.isnan(cost.seconds):
            continue
        held = min(threads.get(cost.stage, 1), cores)
        rounds = math.ceil(cost.at_once / held)
        seconds = cost.seconds * rounds / cost.at_once + cost.start_up
        longest[cost.stage] = max(longest[cost.stage], seconds / max(cost.jobs, 1))
        in_turn[cost.stage] += seconds / (nodes * (cores // held))
    return sum(max(longest[stage], in_turn[stage]) for stage in longest)
