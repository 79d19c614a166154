"""What a store records about how it was made."""

import sys
from importlib.metadata import version
from typing import Any

from mspd import __version__, backend

_PACKAGES = ("jax", "jaxlib", "numba", "numpy", "scipy", "evosax", "optax", "xarray", "zarr")


def environment() -> dict[str, Any]:
    """Everything besides settings and code that can change the last bit of a result."""
    device = backend.platform()
    if device != "cpu":
        import jax

        device = f"{device}: {jax.devices()[0].device_kind}"
    versions = {name: version(name) for name in _PACKAGES}
    versions |= {"mspd": __version__, "python": sys.version.split()[0]}
    return {"device": device, "kernel": backend.kernel(), "versions": versions}
