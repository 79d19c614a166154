"""Work on several cores that shows how far it has come."""

import sys
from collections.abc import Callable, Sequence

from mspd.parallel import Item, Result, in_parallel, thread_count


def with_progress(
    label: str, function: Callable[[Item], Result], items: Sequence[Item]
) -> list[Result]:
    """`in_parallel`, with a bar that appears on a terminal once the work has taken a second."""
    results = in_parallel(function, items, thread_count())
    if sys.stderr is None or not sys.stderr.isatty():
        return list(results)
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
    return list(tqdm(results, label, len(items), delay=1, leave=False, bar_format=layout))
