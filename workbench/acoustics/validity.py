"""Which model runs over a bed and why, and whether it can be trusted there, in words."""

import math

import numpy as np

from workbench.acoustics.bed import Bed
from workbench.acoustics.medium import Medium
from workbench.acoustics.modes import cut_off
from workbench.acoustics.solver import HAND_OVER, Model

#: Rays are doubted in water under this many wavelengths deep.
RAY_WAVELENGTHS = 30

_ROCK_SPEED = 2200.0  # m/s; a faster bed carries shear waves
_STEEP = 0.25  # no model has been checked on such a slope
_STEEP_SHARE = 0.25  # of the water, which must be too steep for that to be said
_SHELF_DROP = 3.0  # the deepest tenth of the water over the shallowest, at a shelf break
_MOST_SOUNDINGS = 300  # along each side, for these summaries


def typical_depth(bed: Bed) -> float:
    """The median depth of the water, in metres."""
    return float(np.median(_soundings(bed)[0]))


def choice(medium: Medium, model: Model, bed: Bed) -> tuple[str, str]:
    """The name of what runs, and a sentence that says why."""
    least, most = (
        depth / medium.wavelength for depth in (max(bed.depth.min(), bed.shore), bed.depth.max())
    )
    span = (
        _rounded(most)
        if _rounded(least) == _rounded(most)
        else f"{_rounded(least)} to {_rounded(most)}"
    )
    water = f"the water is {span} wavelengths deep at {medium.frequency:g} Hz"
    rays = "an incoherent sum of rays, with" + ("" if medium.nulls else "out")
    rays += " the nulls at the surface and the bed"
    modes = "a sum of normal modes, trapped and leaky, averaged over the band"
    if model != "auto":
        how = rays if model == "rays" else f"{modes}, each adiabatic and without its phase"
        return model, f"Loss is {how}, because the scenario asks for {model}; {water}."
    if most <= HAND_OVER[0]:
        return "modes", f"Loss is {modes}, because {water}, which is too shallow for rays."
    if least >= HAND_OVER[1]:
        return "rays", f"Loss is {rays}, because {water}, which is deep enough for rays."
    return "modes and rays", (
        f"Because {water}, loss is {modes}, on paths through water under {HAND_OVER[0]:g} "
        f"wavelengths deep. It blends into {rays}, on paths that cross water over {HAND_OVER[1]:g}."
    )


def doubt(medium: Medium, model: Model, bed: Bed) -> str:
    """A sentence for each way in which the model is not valid over this bed; empty if none."""
    depths, slopes = _soundings(bed)
    typical = float(np.median(depths))
    waves = typical / medium.wavelength
    said = []
    if model == "rays" and waves < RAY_WAVELENGTHS:
        said.append(
            f"Rays are not valid in water {typical:.0f} m deep, which is only "
            f"{math.floor(10 * waves) / 10:g} wavelengths at {medium.frequency:g} Hz, and are "
            'likely to be optimistic; set propagation.model to "auto".'
        )
    if model == "modes" and waves > HAND_OVER[0]:
        said.append(
            f"Modes without phases are not valid in water {waves:.0f} wavelengths deep, as they "
            'have no shadow zones; set propagation.model to "auto".'
        )
    # Adiabatic modes fail once a bounce from the slope turns sound by as much as a mode.
    turning = 4 * slopes * depths / medium.wavelength
    if model == "modes" and (share := np.mean(turning > 1)) > _STEEP_SHARE:
        said.append(
            f"Adiabatic modes are not valid over {share:.0%} of the water, where the bed is too "
            'steep; set propagation.model to "auto".'
        )
    if model == "auto" and (share := np.mean(slopes > _STEEP)) > _STEEP_SHARE:
        said.append(
            f"No model is valid over {share:.0%} of the water, where the bed slopes by more than "
            f"1 in {1 / _STEEP:g} and throws sound sideways and back."
        )
    shelf, deep = np.percentile(depths, [10, 90])
    needs_both = shelf < HAND_OVER[0] * medium.wavelength < deep
    if model == "auto" and needs_both and deep > _SHELF_DROP * shelf:
        said.append(
            f"No model is valid on paths between the shelf ({shelf:,.0f} m) and deep water "
            f"({deep:,.0f} m): in their shadows the loss can be 10 dB or more out, either way."
        )
    if model != "rays" and medium.frequency < cut_off(medium, typical):
        said.append(
            f"No model is valid in most of the water, which is too shallow to guide "
            f"{medium.frequency:g} Hz: what arrives there has come through the deep seabed."
        )
    cover = 0.0
    for thickness, sediment in (*medium.layers, (math.inf, medium.seabed)):
        if sediment.speed > _ROCK_SPEED and cover < medium.wavelength and waves < HAND_OVER[1]:
            said.append(
                "No model is valid over rock in shallow water: its shear waves are left out, so "
                "the loss is likely to be optimistic."
            )
            break
        cover += thickness
    return " ".join(said)


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}"


def _soundings(bed: Bed) -> tuple[np.ndarray, np.ndarray]:
    """The depth and the slope at evenly spread points in the water."""
    i, j = (slice(None, None, math.ceil(size / _MOST_SOUNDINGS)) for size in bed.depth.shape)
    depth = bed.depth[i, j]
    slope = np.hypot(*np.gradient(depth, bed.along[i], bed.across[j]))
    wet = depth >= min(max(bed.shore, 1e-9), depth.max())
    return depth[wet], slope[wet]
