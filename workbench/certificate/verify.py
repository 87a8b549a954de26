"""The checker: plain NumPy that shares no code with the prover.

A potential that is at most 0 on the entrance, and nowhere steeper than the hazard, rises
along any crossing by no more than that crossing's cost (the paper's certificate
proposition). Its least exit value is therefore a lower bound on the strength.
"""

import itertools
import os

import numpy as np
import xarray as xr

from workbench.errors import InputError, MissingFileError
from workbench.runtime.netcdf import isolated, xarray_file

_DIMS = ("along", "across", "depth")
_CORNERS = list(itertools.product((0, 1), repeat=3))
_ROUNDING = 1e-14  # exceeds the relative error of the few operations behind one ratio
_WHOLE_BYTES = 50e6  # a larger file is read slab by slab, which is slower and spares memory


class InvalidProofError(InputError):
    """A certificate that does not prove what it claims."""


def verify(proof: xr.Dataset | str | os.PathLike[str]) -> float:
    """Re-derive a certificate's lower bound, and check everything else it claims.

    It tests the condition of the paper's Proposition 2, ‖∇V‖ ≤ η, on every simplex: the slope of
    the potential V against the least hazard η at the eight corners of that cell.

    Parameters
    ----------
    proof
        What ``certify`` returned, or the path of a NetCDF file holding it. Only
        ``hazard``, ``potential`` and ``lower_bound`` are required. To check that a proof is
        that of a study's design, use ``verify_study``.

    Returns
    -------
    float
        A cost that no crossing of the stored field undercuts, rounded down.

    Raises
    ------
    InvalidProofError
        If any claim is false. The message says which.

    Examples
    --------
    >>> import numpy as np, xarray as xr, workbench as wb
    >>> axes = {"along": [0, 500, 1000], "across": [0, 800], "depth": [0, 50]}
    >>> hazard = xr.DataArray(np.full((3, 2, 2), 0.002), axes)
    >>> proof = wb.certify(hazard)
    >>> round(wb.verify(proof), 3)
    2.0
    >>> try:
    ...     wb.verify(proof.assign(potential=1.5 * proof.potential))
    ... except wb.InvalidProofError as error:
    ...     print(error)
    The certificate is invalid: the potential is 1.49... times as steep as the hazard allows ...
    """
    if isinstance(proof, xr.Dataset):
        return _check(proof)
    if not isinstance(proof, str | os.PathLike):
        raise InputError(f"A proof is a Dataset or a path, not a {type(proof).__name__}.")
    if not os.path.isfile(proof):
        raise MissingFileError(f"There is no file {proof}; give the path of a certificate.nc.")
    try:
        return isolated(_check_file, proof)
    except (OSError, RuntimeError) as error:
        raise InvalidProofError(f"{proof} cannot be read as NetCDF ({error}).") from error


def _check_file(path: str | os.PathLike[str]) -> float:
    with xarray_file(path, decode_times=False, cache=False) as saved:
        return _check(saved.load() if saved.nbytes < _WHOLE_BYTES else saved)


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise InvalidProofError(f"The certificate is invalid: {otherwise}.")


def _check(proof: xr.Dataset) -> float:
    version = _number(proof.attrs.get("format_version", 1), "format_version")
    if version > 2:
        raise InputError(f"The certificate has format_version {version:g}; upgrade to read it.")
    for name in ("hazard", "potential"):
        _require(name in proof and set(proof[name].dims) == set(_DIMS), f"no {name} over {_DIMS}")
    for name in ("hazard", "potential", *_DIMS):
        _require(name in proof.variables and proof[name].dtype.kind in "fiu", f"no numeric {name}")
    axes = [proof[name].values.astype(float) for name in _DIMS]
    for name, axis in zip(_DIMS, axes, strict=True):
        rising = axis.size > 1 and np.isfinite(axis).all() and (np.diff(axis) > 0).all()
        _require(rising, f"the {name} coordinate is not finite and increasing")
    with np.errstate(all="ignore"):
        least, steepest = _least_exit_and_steepest_ratio(proof, axes)
        lower = _number(proof.get("lower_bound"), "lower_bound")
        _require(lower <= least, f"lower_bound is {lower} but the potential proves only {least}")
        upper = _upper_bound(proof, axes)
    _require(lower <= upper, f"lower_bound {lower} exceeds upper_bound {upper}")
    excess = steepest * (1 + _ROUNDING)
    proved = max(least if excess <= 1 else float(np.nextafter(least / excess, 0)), 0.0)
    if "requirement" in proof.attrs and "verdict" in proof.attrs:
        needed, said = _number(proof.attrs["requirement"], "requirement"), proof.attrs["verdict"]
        lower = min(lower, proved)
        if version > 1:
            lower, upper = _bounds_for_the_model(proof, lower)
        due = "certified" if lower >= needed else "refuted" if upper < needed else "undecided"
        _require(str(said) == due, f"the verdict is '{said}' but the bounds give '{due}'")
    return proved


def _bounds_for_the_model(proof: xr.Dataset, proved: float) -> tuple[float, float]:
    """The bracket that a study's verdict rests on, as far as the stored field bears it out.

    Its lower end is the potential's own value, unless it is an average over source levels.
    """
    lower = _number(proof.get("certified_lower_bound"), "certified_lower_bound")
    if not _number(proof.attrs.get("level_sigma_db", 0), "level_sigma_db"):
        same = abs(lower - proved) <= 1e-9 * proved
        _require(same, f"certified_lower_bound is {lower} but the potential proves {proved}")
    upper = proof.get("crossing_upper_bound")
    unbounded = upper is not None and upper.size == 1 and upper.item() == np.inf
    return lower, np.inf if unbounded else _number(upper, "crossing_upper_bound")


def _number(value: object, name: str) -> float:
    array = np.asarray(value)
    finite = array.size == 1 and array.dtype.kind in "fiu" and np.isfinite(array).all()
    _require(finite, f"{name} is not one finite number")
    return float(array.item())


def _least_exit_and_steepest_ratio(
    proof: xr.Dataset, axes: list[np.ndarray]
) -> tuple[float, float]:
    """Apply the eight-corner test to every simplex in the water, one slab at a time."""
    ny, nz = axes[1].size - 1, axes[2].size - 1
    steepest, cells = 0.0, 0
    for i, dx in enumerate(np.diff(axes[0])):
        h, v = (_read(proof, name, along=slice(i, i + 2)) for name in ("hazard", "potential"))
        _require(not ((h < 0) | np.isinf(h)).any(), "the hazard is negative or infinite")
        floor = np.min([h[a, b : b + ny, c : c + nz] for a, b, c in _CORNERS], axis=0)
        water = ~np.isnan(floor)
        _require(water.any(), f"land blocks the whole channel at along = {axes[0][i]:g}")
        at = {(a, b, c): v[a, b : b + ny, c : c + nz][water] for a, b, c in _CORNERS}
        _require(np.isfinite(list(at.values())).all(), "the potential is not finite in the water")
        entrance = np.max([at[0, b, c] for _, b, c in _CORNERS[:4]]) if i == 0 else 0
        _require(entrance <= 0, f"the potential is {entrance} on the entrance, above 0")
        j, k = np.nonzero(water)
        steps, floor = (dx, np.diff(axes[1])[j], np.diff(axes[2])[k]), floor[water]
        for order in itertools.permutations(range(3)):
            corner, squares = [0, 0, 0], np.zeros(j.size)
            for axis in order:
                start = at[corner[0], corner[1], corner[2]]
                corner[axis] = 1
                rise = at[corner[0], corner[1], corner[2]] - start
                squares += np.where(rise == 0, 0, rise / floor / steps[axis]) ** 2
            n = squares.argmax()
            steepest = max(float(np.sqrt(squares[n])), steepest)
            _require(
                squares[n] <= 1 + 1e-12,
                f"the potential is {steepest:.9g} times as steep as the hazard allows in the "
                f"cell at ({axes[0][i]:g}, {axes[1][j[n]]:g}, {axes[2][k[n]]:g})",
            )
        cells += j.size
    stated = _number(proof.attrs.get("water_cells", cells), "water_cells")
    _require(stated == cells, f"the hazard has {cells} cells of water, not the {stated:.0f} stated")
    return float(np.min([at[1, b, c] for _, b, c in _CORNERS[:4]])), steepest


def _read(proof: xr.Dataset, name: str, **part: slice) -> np.ndarray:
    return proof.variables[name].isel(part).transpose(*_DIMS).values.astype(float)


def _upper_bound(proof: xr.Dataset, axes: list[np.ndarray]) -> float:
    """The claimed upper bound if the stored route bears it out; infinity if there is none."""
    names = [f"route_{name}" for name in _DIMS]
    if "format_version" not in proof.attrs and not any(name in proof for name in names):
        return np.inf
    upper = _number(proof.get("upper_bound"), "upper_bound")
    for name in names:
        _require(name in proof and proof[name].dims == ("point",), f"no {name} over point")
        _require(proof[name].dtype.kind in "fiu", f"no numeric {name}")
    route = np.stack([proof[name].values.astype(float) for name in names], axis=1)
    joins = len(route) > 1 and route[0, 0] == axes[0][0] and route[-1, 0] == axes[0][-1]
    _require(joins, "the route does not run from the entrance to the exit")
    cost = sum(_leg_cost(proof, axes, p, q) for p, q in itertools.pairwise(route))
    _require(
        abs(upper - cost) <= 1e-9 * upper + 1e-310,
        f"upper_bound is {upper} but the route costs {cost}",
    )
    return upper


def _leg_cost(proof: xr.Dataset, axes: list[np.ndarray], p: np.ndarray, q: np.ndarray) -> float:
    """Integrate along a leg inside one cell, by Simpson's rule: exact for the cubic there."""
    holding = [
        np.flatnonzero((x[:-1] <= np.minimum(a, b)) & (np.maximum(a, b) <= x[1:]))
        for x, a, b in zip(axes, p, q, strict=True)
    ]
    for cell in itertools.product(*holding):
        part = {name: slice(n, n + 2) for name, n in zip(_DIMS, cell, strict=True)}
        h = _read(proof, "hazard", **part)
        if not np.isnan(h).any():
            low, high = np.array([x[n : n + 2] for x, n in zip(axes, cell, strict=True)]).T
            ends = np.array([[high - p, p - low], [high - q, q - low]]) / (high - low)
            weights = np.array([ends[0], ends.mean(axis=0), ends[1]]).transpose(2, 0, 1)
            mean = np.einsum("n,na,nb,nc,abc", np.array([1, 4, 1]) / 6, *weights, h)
            return float(mean * np.linalg.norm(q - p))
    raise InvalidProofError(f"The certificate is invalid: the route leaves its water cell at {p}.")
