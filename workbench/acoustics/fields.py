"""The loss fields that a study works from: bare arrays, finite everywhere, and cached."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.bearings import SiteTable, site_table, table_intensity, uniform_table
from workbench.acoustics.bed import Bed
from workbench.acoustics.cache import cached, fingerprint
from workbench.acoustics.checks import Floats, number, require_room
from workbench.acoustics.fronts import EVERYWHERE, ProfileMap
from workbench.acoustics.loss import DEFAULT_RAYS, section_loss, source_in_water
from workbench.acoustics.medium import Medium
from workbench.acoustics.memory import remembered
from workbench.acoustics.propagation import Point
from workbench.acoustics.section import graded_ranges
from workbench.acoustics.solver import Model, Solver, graded_levels

#: The loss in dB that stands for "nothing arrives".
SILENCE = 300.0

_RAYS_PER_BEARING = 200
_EVEN_LEVELS = 49  # from the surface to the bed, where there are no nulls to follow
_PROFILE_TOLERANCE = 0.1  # m/s, over a real seabed


def default_rays(flat: bool) -> int:
    """The default fan for a uniform sea (``flat``), or for each bearing over a real seabed."""
    return DEFAULT_RAYS if flat else _RAYS_PER_BEARING


def table_ranges(max_range: float) -> Floats:
    """Ranges from 0, close enough to interpolate loss linearly in dB, and finest near 0."""
    last = number("max_range", max_range, 0, 2e7, "metres")
    return np.r_[0.0, graded_ranges(1.0, last, lambda r: min(r / 25, 50.0))]


@dataclass(frozen=True, eq=False)
class Waveguide:
    """A medium over a bed, and the model that solves it. See `Propagation`.

    Attributes
    ----------
    where
        Which of the medium's profiles holds where.
    rays
        The size of the fan at an effort of 1; by default, `default_rays`.
    """

    medium: Medium
    model: Model
    bed: Bed
    uniform: bool
    where: ProfileMap = EVERYWHERE
    rays: int | None = None
    name: str = ""
    reason: str = ""
    doubt: str = ""

    def loss(
        self,
        site: Point,
        along: Floats,
        across: Floats,
        depths: Floats,
        effort: int = 1,
        lowest: Floats | float = math.inf,
    ) -> NDArray[np.float32]:
        """The loss in dB over (column, depth), from 0 to ``SILENCE``."""
        x, y, z = map(float, site)
        along, across, depths = (np.array(part, float, ndmin=1) for part in (along, across, depths))
        water = float(self.bed.depth[0, 0] if self.uniform else self.bed.at(x, y))
        site = x, y, source_in_water(z, water)
        # Modes are converged as they are, so where they serve alone every effort is the same.
        rays = effort * (self.rays or default_rays(self.uniform)) if self._has_rays else 0
        size = (40 if self.uniform else 8) * along.size * depths.size
        require_room(size, "The loss field of a site", "Use a coarser grid.")
        if not self.uniform:
            solve = partial(site_table, self._solver, self.bed, self.where, site, rays)
            inputs = self._fingerprint, site, rays
            return self._from_table(inputs, solve, along, across, depths, lowest)

        ranges = np.hypot(along - x, across - y)
        sea = *self.medium.content, self.model, water, site[2], rays
        if self.medium.nulls:
            diagonal = np.hypot(np.ptp(self.bed.along), np.ptp(self.bed.across))
            reach = float(max(ranges.max(), diagonal + 100))
            solve = partial(uniform_table, self._solver, water, (0, 0, site[2]), reach, rays)
            return self._from_table((*sea, reach), solve, 0 * ranges, ranges, depths)

        def plain_rays() -> NDArray[np.float32]:
            """The paper's model, which is solved at each point."""
            bed, levels = (np.zeros(1), np.array([water])), np.minimum(depths, water)
            loss = section_loss(self.medium, "rays", EVERYWHERE, bed, site[2], ranges, levels, rays)
            return np.clip(loss, 0, SILENCE).astype(np.float32)

        return cached((*sea, ranges, depths), plain_rays)

    def _from_table(
        self,
        inputs: tuple[object, ...],
        solve: Callable[[], SiteTable],
        along: Floats,
        across: Floats,
        depths: Floats,
        lowest: Floats | float = math.inf,
    ) -> NDArray[np.float32]:
        """The loss from a site's table, which is solved only if neither memory nor disk has it."""
        table = remembered(
            inputs, lambda: SiteTable.unpacked(cached(inputs, lambda: solve().packed()))
        )
        field = table_intensity(self._solver, self.bed, table, along, across, depths, lowest)
        np.clip(field, 10 ** (-SILENCE / 10), 1, out=field)
        np.log10(field, out=field)
        field *= -10
        return np.minimum(field, SILENCE, out=field)

    @cached_property
    def _has_rays(self) -> bool:
        return bool(self._solver.ray_share(self._solver.spans[:, 1]).any())

    @cached_property
    def _fingerprint(self) -> str:
        bed = self.bed.along, self.bed.across, self.bed.depth, self.bed.shore
        return fingerprint((*self.medium.content, self.model, *bed, *self.where))

    @cached_property
    def _solver(self) -> Solver:
        medium, depth = self.medium.thinned(_PROFILE_TOLERANCE), self.bed.depth
        spans = np.tile([depth.min(), depth.max()], (len(medium.speeds), 1))
        if len(spans) > 1:
            spans = self.where.spans(self.bed)
        levels = np.linspace(0, 1, _EVEN_LEVELS)
        if medium.nulls:
            levels = graded_levels(depth.max() / medium.wavelength)
        return Solver(medium, self.model, spans, levels, blurred=not self.uniform)
