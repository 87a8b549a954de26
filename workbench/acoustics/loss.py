"""Transmission loss and ray paths along one bearing, as labelled arrays."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from workbench.acoustics.absorption import Seawater
from workbench.acoustics.checks import Floats, curve, number, require_room, vector
from workbench.acoustics.fronts import EVERYWHERE, ProfileMap, mapped_profiles
from workbench.acoustics.medium import Medium, checked_layers, checked_profile
from workbench.acoustics.rays import NOTHING, Tracer
from workbench.acoustics.seabed import DEFAULT_SEABED, Seabed
from workbench.acoustics.section import Section
from workbench.acoustics.solver import Model, Solver, checked_model, graded_levels, require_modes
from workbench.acoustics.tubes import section_intensity
from workbench.errors import InputError

#: Rays launched within 84° of the horizontal; steeper ones are added as short ranges need them.
DEFAULT_RAYS = 4000

# Rays are recorded by range, so a point on the source's vertical is taken this far off it.
_LEAST_RANGE = 0.01
# Where the water changes along a section, it is sampled at least this many times.
_LEGS = 500


def _ray_count(rays: int | None) -> int:
    """The checked number of rays."""
    if rays is None:
        return DEFAULT_RAYS
    count = number("rays", rays, 16, 1e6, "a count")
    if not count.is_integer():
        raise InputError(f"rays is {rays!r}; give a whole number.")
    return int(count)


def source_in_water(source_depth: float, water_depth: float) -> float:
    """The checked depth of a source where the water is ``water_depth`` deep."""
    depth = number("source_depth", source_depth, 0, math.inf, "metres, positive down")
    if water_depth <= 0:
        raise InputError("The source is on land; move it to where the water depth is positive.")
    if depth > water_depth * (1 + 1e-6):
        raise InputError(
            f"source_depth is {depth:g} m, under the seabed at {water_depth:g} m; raise the source."
        )
    return min(depth, water_depth)


def _bed(
    medium: Medium, water_depth: float | xr.DataArray | None, max_range: float
) -> tuple[Floats, Floats]:
    """The corners of the bed, as ranges and depths."""
    if water_depth is None:
        water_depth = float(medium.depths[-1])
    if np.ndim(water_depth) == 0:
        ranges = np.zeros(1)
        depths = np.array([number("water_depth", water_depth, 0.01, 12_000, "metres")])
    else:
        ranges, depths = curve("water_depth", water_depth, "range", "metres, positive down")
    medium.require_depth(np.interp(np.minimum(ranges, max_range), ranges, depths).max())
    return ranges, depths


def _water(profile: xr.DataArray) -> tuple[Floats, Floats, ProfileMap]:
    """A profile's depths, its speeds over (profile, depth), and their map with range as across."""
    if set(getattr(profile, "dims", ())) != {"range", "depth"}:
        return *checked_profile(profile), EVERYWHERE
    ranges, order = curve(
        "profile",
        profile.isel(depth=0).copy(data=np.arange(profile.sizes["range"])),
        "range",
        "m/s",
    )
    casts = [checked_profile(profile.isel(range=int(i))) for i in order]
    speeds, where = mapped_profiles(np.zeros(1), ranges, np.stack([c for _, c in casts], axis=1))
    return casts[0][0], speeds, where


def section_loss(
    medium: Medium,
    model: Model,
    where: ProfileMap,
    bed: tuple[Floats, Floats],
    source_depth: float,
    ranges: Floats,
    depths: Floats,
    rays: int,
) -> Floats:
    """`transmission_loss` on checked, bare arrays. ``bed`` holds its corners' ranges and depths."""
    stations, row = np.unique(np.maximum(ranges, _LEAST_RANGE), return_inverse=True)
    levels, column = np.unique(depths, return_inverse=True)
    if len(medium.speeds) > 1 or (model != "rays" and np.ptp(bed[1]) > 0):
        corners = np.union1d(bed[0], np.linspace(0, stations[-1], _LEGS))
        bed = corners, np.interp(corners, *bed)
    section = Section.through(stations, *bed, lambda r: where.at(0, r))
    water = section.bed[section.recorded]
    spans = np.tile(section.bed[0], (len(medium.speeds), 2))
    for profile in np.unique(section.profile):
        under = section.bed[np.convolve(section.profile == profile, (1, 1))[1:] > 0]
        spans[profile] = under.min(), under.max()

    is_level = len(spans) == 1 and np.ptp(spans) == 0
    shares = np.minimum(levels / section.bed[0], 1)
    solver = Solver(
        medium,
        model,
        spans,
        shares if is_level else graded_levels(spans.max() / medium.wavelength, 96),
    )
    if solver.ray_share(section.bed)[0] == 1:
        receivers = np.tile(levels, (stations.size, 1))
        intensity = section_intensity(medium, section, source_depth, receivers, rays)
    else:
        intensity = np.zeros((stations.size, levels.size))
        (solved,) = solver.intensities([section], source_depth, rays)
        intensity[: water.size] = (
            solved if is_level else _at_depths(solver, solved, section, source_depth, levels)
        )
    with np.errstate(divide="ignore"):
        return -10 * np.log10(intensity[np.ix_(row, column)])


def _at_depths(
    solver: Solver, intensity: Floats, section: Section, source_depth: float, depths: Floats
) -> Floats:
    """Intensity at the solver's levels, carried to fixed depths through what varies slowly."""
    ranges, water = section.knots[section.recorded, None], section.bed[section.recorded, None]
    solved = water * solver.levels

    def pattern(z: Floats) -> Floats:
        return solver.surface_null(z) / (ranges**2 + (z - source_depth) ** 2)

    gain = intensity / pattern(solved)
    rows = [np.interp(depths, z, values) for z, values in zip(solved, gain, strict=True)]
    return np.reshape(rows, (-1, depths.size)) * pattern(depths)


def transmission_loss(
    profile: xr.DataArray,
    source_depth: float,
    ranges: ArrayLike,
    depths: ArrayLike,
    *,
    frequency: float = 300,
    water_depth: float | xr.DataArray | None = None,
    seabed: Seabed = DEFAULT_SEABED,
    rays: int | None = None,
    model: str = "rays",
    bandwidth: float = 0,
    layers: Iterable[tuple[float, Seabed]] = (),
    seawater: Seawater | None = None,
    wind: float = 0,
    nulls: bool = False,
) -> xr.DataArray:
    """Transmission loss from a point source, by rays or by normal modes.

    Parameters
    ----------
    profile
        Sound speed in m/s over ``depth``, linear between its points, reaching the seabed.
        For a front, give it over (``range``, ``depth``): it is then linear in range too, and
        unchanging beyond the first and last.
    source_depth
        Metres, positive down. By reciprocity this may be the sensor's depth.
    ranges, depths
        Where the loss is wanted, in metres, in any order and at any spacing.
    frequency
        The centre of the band, in Hz.
    water_depth
        Metres: a number, or a DataArray over ``range`` that is linear between its points,
        level beyond its ends, and zero or less on land. The default is the profile's last depth.
    seabed
        The half-space under the water and any layers.
    rays
        The size of the fan, 4,000 by default. The time that rays take grows in proportion.
    model
        ``"rays"``, ``"modes"``, or ``"auto"``, which chooses by the depth in wavelengths and is
        what scenarios use. Prefer it in shallow water, where rays are optimistic.
    bandwidth
        Hz. Intensity is averaged over the band, for a source with a flat spectrum.
    layers
        ``(thickness, Seabed)`` for each layer of the bed from the top, in metres.
    seawater
        Gives absorption by temperature, salinity and depth. The default is Thorp's formula.
    wind
        m/s. Its bubbles take energy at each bounce from the surface.
    nulls
        Whether ``"rays"`` carries the nulls at the surface and the bed. The other models always do.

    Returns
    -------
    xarray.DataArray
        dB re 1 m over (range, depth): NaN under the bed and on land, and +inf where no sound
        arrives, as on the surface itself if there are nulls.

    Notes
    -----
    Rays add the intensity cos θ₀ dθ₀ / (r cos θ dz) of each tube between neighbours, less what the
    bed reflects away (Rayleigh) and the water absorbs. Modes add
    ``2π |uₘ(source) uₘ(receiver)|² exp(−2 Im φₘ) / |φₘ|``, where φₘ = ∫ kₘ dr. Both are in Jensen,
    Kuperman, Porter and Schmidt, *Computational Ocean Acoustics*, chapters 3 and 5. ``"auto"``
    also keeps the interference between neighbouring modes, which makes shadows.

    Examples
    --------
    Two metres down in a harbour, rays promise far more sound than arrives:

    >>> harbour = xr.DataArray([1500.0, 1500.3], coords={"depth": [0, 20]})
    >>> for model in ("rays", "auto"):
    ...     loss = transmission_loss(harbour, 10, 3000, 2, frequency=100, model=model)
    ...     print(model, round(loss.item()))
    rays 53
    auto 66
    """
    chosen = checked_model(model)
    levels, speeds, where = _water(profile)
    with_nulls = bool(nulls) or chosen != "rays"
    bed_layers = checked_layers(layers)
    medium = Medium(
        levels, speeds, frequency, seabed, bed_layers, bandwidth, seawater, wind, with_nulls
    )
    ranges, depths = vector("ranges", ranges), vector("depths", depths)
    bed_ranges, bed_depths = corners = _bed(medium, water_depth, ranges.max())
    source_depth = source_in_water(source_depth, float(bed_depths[0]))
    count = _ray_count(rays)
    deepest = np.interp(np.minimum(bed_ranges, ranges.max()), *corners).max()
    require_modes(medium, chosen, deepest, "frequency", "model")
    require_room(
        ranges.size * ((140 if with_nulls else 40) * depths.size + 8000),
        "The loss table",
        "Ask for fewer ranges or depths.",
    )

    loss = section_loss(medium, chosen, where, corners, source_depth, ranges, depths, count)
    bed = np.interp(ranges, bed_ranges, bed_depths)[:, None]
    loss[(depths > bed * (1 + 1e-9)) | (bed <= 0)] = np.nan
    return xr.DataArray(
        loss,
        coords={
            "range": ("range", ranges, {"units": "m"}),
            "depth": ("depth", depths, {"units": "m", "positive": "down"}),
        },
        name="transmission_loss",
        attrs={
            "units": "dB re 1 m",
            "source_depth": source_depth,
            "frequency": medium.frequency,
            "rays": count,
            "model": chosen,
        },
    )


def ray_paths(
    profile: xr.DataArray,
    source_depth: float,
    max_range: float,
    *,
    angles: ArrayLike | None = None,
    water_depth: float | xr.DataArray | None = None,
    points: int = 1001,
) -> xr.DataArray:
    """The paths of a few rays, for drawing.

    Parameters
    ----------
    profile, source_depth, water_depth
        As for `transmission_loss`.
    max_range
        Metres.
    angles
        Launch angles in degrees from the horizontal, positive down; by default 15 within ±14°.
    points
        The number of evenly spaced ranges.

    Returns
    -------
    xarray.DataArray
        Depth in metres over (angle, range); NaN once a ray has turned back or met land.
    """
    # Only the geometry matters: a bed far denser than water, at a low frequency, ends no ray.
    medium = Medium(*checked_profile(profile), 1, Seabed(10_000, 10, 0))
    max_range = number("max_range", max_range, 1, 2e7, "metres")
    degrees = vector(
        "angles", np.linspace(-14, 14, 15) if angles is None else angles, -90, "degrees"
    )
    number("The steepest of angles", np.abs(degrees).max(), 0, 89.9, "degrees")
    bed_ranges, bed_depths = _bed(medium, water_depth, max_range)
    source_depth = source_in_water(source_depth, float(bed_depths[0]))

    ranges = np.linspace(0, max_range, int(number("points", points, 2, 1e6, "a count")))
    section = Section.through(ranges[1:], bed_ranges, bed_depths)
    tracks = Tracer(medium, section, source_depth, NOTHING).trace(np.radians(degrees))
    bed = section.bed[section.recorded]
    folded = bed - np.abs(tracks.depth % (2 * bed) - bed)
    paths = np.full((degrees.size, ranges.size), np.nan)
    paths[:, 0] = source_depth
    paths[:, 1 : bed.size + 1] = np.where(tracks.strength > NOTHING, folded, np.nan)
    return xr.DataArray(
        paths,
        coords={
            "angle": ("angle", degrees, {"units": "degrees", "positive": "down"}),
            "range": ("range", ranges, {"units": "m"}),
        },
        name="depth",
        attrs={"units": "m", "positive": "down"},
    )
