"""The largest worlds and runs that mspd takes on. Anything larger is refused before it starts."""

from decimal import Decimal

from mspd.errors import MspdError

MOST_CELLS = 2**23
"""In one world's grid: 2,896 cells a side."""
MOST_CARRIERS = 2**18
"""The particles, tracers or patches of one world."""
MOST_PAIRS = 2**27
"""The pairs of particles that one step visits."""
MOST_RECORDED = 2**30
"""The numbers that one run keeps, as observations or as pictures."""
MOST_ROLLOUTS = 2**22
"""Rules times seeds, in one call of `evaluate`."""


def check_size(what: str, asked: float, most: int) -> None:
    """Refuse a size that is past its limit, and say both."""
    if asked > most:
        size = f"{asked:,.0f}" if asked < 1e15 else f"{Decimal(int(asked)):.1e}"
        raise MspdError(f"{size} {what} are too many: the limit is {most:,}")
