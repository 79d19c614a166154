"""What a store records about how it was made."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mspd import __version__, backend

_PACKAGES = ("jax", "jaxlib", "numba", "numpy", "scipy", "evosax", "optax", "xarray", "zarr")


def _processor() -> str:
    if backend.platform() != "cpu":
        import jax

        return jax.devices()[0].device_kind
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    fields = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    parts = [fields.get(key) for key in ("model name", "cpu family", "model", "CPU part")]
    return " ".join([platform.machine(), *filter(None, parts)])


def environment() -> dict[str, Any]:
    """What can change the last bit of a result, besides settings and code."""
    versions = {name: version(name) for name in _PACKAGES}
    versions |= {"mspd": __version__, "python": platform.python_version()}
    return {
        "device": backend.platform(),
        "processor": _processor(),
        "kernel": backend.kernel(),
        "versions": versions,
    }
