"""The largest worlds, runs and files that mspd takes on. Anything larger is refused at once."""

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


# The limits on users' files apply to what a file holds after decompression.

MAX_POSITIONS = 20_000_000
MAX_TEXT_BYTES = 8 * 2**30
"""Text is read a block at a time, so this bounds the time taken, and not the memory."""
MAX_LOADED_BYTES = 2**30
"""For whatever must be held whole: an array, one of its chunks, or a workbook."""
MAX_LINE_CHARACTERS = 2**22
LARGEST_NUMBER = 2.0**53
"""Above this, float64 skips whole numbers, and sums of squared steps can overflow float32."""


def check_positions(count: int) -> None:
    """Refuse a recording of too many positions, observed or not."""
    if count > MAX_POSITIONS:
        raise MspdError(
            f"more than the limit of {MAX_POSITIONS:,} positions; keep fewer tracks or frames"
        )


def check_bytes(count: int, what: str, most: int | None = None) -> None:
    """Refuse `what` if it has more than `most` bytes, or else if it is too large to hold whole."""
    most = most or MAX_LOADED_BYTES
    if count > most:
        limit = f"the limit of {most / 2**30:.3g} GiB"
        raise MspdError(f"{what} takes more than {limit} when unpacked; save a smaller part")
