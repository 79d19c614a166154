"""The temporal scales of the functional."""


def dyadic_scales(windows: int, blocks_per_scale: int = 4) -> tuple[int, ...]:
    """The r = 1, 2, 4, … with `blocks_per_scale` · r ≤ `windows`."""
    return tuple(2**j for j in range((windows // blocks_per_scale).bit_length()))
