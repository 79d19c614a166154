"""C2 (the paper's §4.5): do the futures of a state diverge more if its ΔH is higher?"""

from mspd.futures.future_settings import AtWindows, ComparedFutures


class C2(ComparedFutures, AtWindows):
    """Futures of the winner, from states chosen by their branch energy (ΔH averaged over lags)."""
