"""The limits on size. They apply to what a file holds after decompression."""

from mspd.errors import MspdError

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


def check_text_bytes(count: int) -> None:
    """Refuse too much text."""
    if count > MAX_TEXT_BYTES:
        raise MspdError(
            f"more text than the limit of {MAX_TEXT_BYTES / 2**30:.3g} GiB; keep fewer columns"
        )


def check_loaded_bytes(count: int, what: str) -> None:
    """Refuse to load `what` if it would take too much memory."""
    if count > MAX_LOADED_BYTES:
        raise MspdError(
            f"{what} takes {count / 2**30:,.1f} GiB when unpacked, more than the limit of "
            f"{MAX_LOADED_BYTES / 2**30:.3g} GiB; save a smaller part"
        )
