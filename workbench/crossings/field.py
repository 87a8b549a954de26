"""What counts as a hazard field, and which of its cells hold water."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from workbench.errors import InputError

AXES = ("along", "across", "depth")
AXIS_ATTRS = {
    "along": {"units": "m", "long_name": "distance through the band"},
    "across": {"units": "m", "long_name": "distance across the channel"},
    "depth": {"units": "m", "long_name": "depth", "standard_name": "depth", "positive": "down"},
}


def checked_grid(array: xr.DataArray, name: str, dims: Sequence[str] = AXES) -> xr.DataArray:
    """The array in the order ``dims``, with increasing coordinates on the three axes."""
    if not isinstance(array, xr.DataArray) or set(array.dims) != set(dims):
        found = f"dimensions {array.dims}" if isinstance(array, xr.DataArray) else type(array)
        raise InputError(
            f"{name} must be an xarray.DataArray with dimensions {tuple(dims)}; got {found}."
        )
    if array.dims != tuple(dims):
        array = array.transpose(*dims)
    for axis in AXES:
        if axis not in array.coords or array.coords[axis].dtype.kind not in "iuf":
            raise InputError(f"{name} has no '{axis}' coordinate; give one in metres.")
        coordinate = array.coords[axis]
        if coordinate.attrs.get("units") in ("km", "kilometres", "kilometers"):
            raise InputError(f"{name}'s '{axis}' coordinate is in km; convert it to metres.")
        values = coordinate.values.astype(float)
        if values.size < 2:
            raise InputError(f"{name} has {values.size} node along '{axis}'; it needs at least 2.")
        if not (np.diff(values) > 0).all():
            array = array.sortby(axis)
        if not np.isfinite(values).all() or np.unique(values).size < values.size:
            raise InputError(f"{name}'s '{axis}' coordinate must be finite, with no repeats.")
    return array


def checked_field(hazard: xr.DataArray) -> xr.DataArray:
    """A valid hazard field as float64 over (along, across, depth)."""
    hazard = checked_grid(hazard, "hazard")
    if hazard.dtype.kind not in "iufb":
        raise InputError(f"hazard holds {hazard.dtype} values; it must hold numbers.")
    values = np.ascontiguousarray(hazard.values, dtype=np.float64)
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if least < 0 or most == np.inf:
        raise InputError(
            f"hazard runs from {least:g} to {most:g}; it must be finite and not negative, "
            "with NaN outside the water."
        )
    return hazard.copy(deep=False, data=values)


def axes_of(field: xr.DataArray | xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    along, across, depth = (np.array(field[axis].values, dtype=np.float64) for axis in AXES)
    return along, across, depth


def water_cells(values: np.ndarray) -> np.ndarray:
    """The cells whose corners are all finite. Their union is the domain."""
    wet = np.isfinite(values)
    wet = wet[1:] & wet[:-1]
    wet = wet[:, 1:] & wet[:, :-1]
    return wet[:, :, 1:] & wet[:, :, :-1] if wet.shape[2] > 1 else wet
