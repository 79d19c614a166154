"""An array in .npy, .npz, zarr or HDF5, which is checked before it is loaded."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import limits

PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
VALIDITY = ("valid_range", "valid_min", "valid_max")
DATING = ("units", "calendar")


@dataclass
class Stored:
    """An array in a file, not yet loaded."""

    shape: tuple[int, ...]
    dtype: np.dtype
    fetch: Callable[[], np.ndarray]
    """Reads the array without any check."""
    dims: Sequence[str] = ()
    """The names of its axes, if the file gives them."""
    chunk: tuple[int, ...] = ()
    """The shape of the pieces that are unpacked whole, which may exceed the array's own."""
    attrs: dict[str, Any] = field(default_factory=dict)
    """Its attributes, which `fetch` may complete. `decoded` uses those listed above."""
    fill: Any = 0
    """The value that the file gives for entries that were never written."""
    notes: list[str] = field(default_factory=list)

    def load(self) -> np.ndarray:
        """The values as they are stored. Refuses pickles, and arrays that take too much memory."""
        is_hdf5_text = dict(self.dtype.metadata or ()).get("vlen") in (str, bytes)
        if self.dtype.kind != "T" and self.dtype.hasobject and not is_hdf5_text:
            raise MspdError(
                "holds pickled Python objects, which are never loaded; save plain numbers"
            )
        limits.check_loaded_bytes(math.prod(self.shape) * self.dtype.itemsize, "the array")
        limits.check_loaded_bytes(math.prod(self.chunk) * self.dtype.itemsize, "a chunk")
        return self.fetch()

    def decoded(self) -> np.ndarray:
        """The values unpacked by netCDF's CF conventions, with NaN where they are marked absent."""
        raw = values = self.load()
        if raw.dtype.kind not in "fiu":
            return raw
        if packing := {key: self.attrs[key] for key in PACKING if key in self.attrs}:
            import xarray as xr

            with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
                packed = xr.Dataset({"values": xr.DataArray(raw, attrs=packing)})
                values = xr.decode_cf(packed)["values"].to_numpy()
        # xarray applies neither the valid range nor the storage's own fill value.
        absent = np.zeros(raw.shape, bool)
        if self.attrs.keys() & VALIDITY and "_Unsigned" not in packing:
            bounds = self.attrs.get("valid_min", -np.inf), self.attrs.get("valid_max", np.inf)
            low, high = self.attrs.get("valid_range", bounds)
            absent |= (raw < low) | (raw > high)
        if self.fill:  # 0 is the default of every format, and so marks nothing
            absent |= raw == self.fill
        values = np.where(absent, np.nan, values) if absent.any() else values
        return self._as_dates(values) if " since " in str(self.attrs.get("units")) else values

    def _as_dates(self, values: np.ndarray) -> np.ndarray:
        """Convert times such as 'hours since 2020' to datetime64, if their calendar allows."""
        import xarray as xr

        attrs = {key: self.attrs[key] for key in DATING if key in self.attrs}
        coder = xr.coders.CFDatetimeCoder(use_cftime=False)
        try:
            return coder.decode(xr.DataArray(values, attrs=attrs).variable).to_numpy()
        except (ValueError, OverflowError):
            return values  # such as a model's 360-day years, whose numbers are still even times
