"""The normal modes of one column of water at one frequency.

Trapped modes alone fail over a slow bed, where there are few or none. So the modes are sought
in the complex plane, which also finds the leaky ones. What is left of the field is the wave
that runs along inside the bed. It is an integral along a cut in that plane, and is summed here
as a few more terms of the same form as a mode.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.acoustics.absorption import NEPERS, surface_loss
from workbench.acoustics.checks import Floats
from workbench.acoustics.medium import Medium
from workbench.acoustics.seabed import Layers, Seabed
from workbench.acoustics.section import Indices
from workbench.acoustics.shooting import Complexes, pressures, settle_roots, solutions

#: The terms for the wave in the bed. They come before the modes proper.
BED_TERMS = 9
_BED_STEP = 0.6  # between those terms, in ln γ
_CUT = np.exp(-0.25j * math.pi)  # the direction of γ along which they lie

_SLABS_PER_WAVELENGTH, _LEAST_SLABS = 5, 12
# Modes fade out over this range of the sine of their angle, from 45° or the critical angle.
_FADE_FROM, _FADE_OVER = 0.7, 0.17
_SPARE_ROOTS = 2
# Sound does not come back from under this many wavelengths, or decibels, of sediment.
_DEEPEST_WAVELENGTHS, _DEEPEST_DB = 30.0, 6.0
# Diffraction keeps sound from meeting the surface flatter than about this sine.
_LEAST_SINE = 0.02


class Stack(NamedTuple):
    """Slabs from the surface to the half-space, as `shooting` takes them.

    ``faces`` holds the first slab of each layer, and then the number of slabs.
    """

    thickness: Floats
    squares: Complexes
    density: Floats
    faces: Indices


@dataclass(frozen=True, eq=False)
class Modes:
    """The terms of the field in one column: ``BED_TERMS``, then the modes from the flattest.

    Attributes
    ----------
    wavenumbers
        Horizontal, per metre; the imaginary part is the decay of amplitude.
    at_faces
        Over (term, u or v, face), at the top of each layer and of the half-space.
    roots, stack, scales
        Each term's γ, the slabs, and the factor that normalises what `solutions` returns.
    solution
        What it returns, if that is kept. A library of many columns has no room for it.
    """

    wavenumbers: Complexes
    at_faces: Complexes
    roots: Complexes
    stack: Stack
    scales: Complexes
    solution: tuple[Complexes, Complexes] | None

    def coupling(self, reach: int) -> Floats:
        """How a change in the water's depth passes amplitude between modes, per metre of it.

        The result is over (term m, d − 1), for the mode n = m + d up to ``reach`` places on. It
        is the sum over the bed's faces of uₘ uₙ Δ((K² − k²) / density) + vₘ vₙ Δ(density), divided
        by kₘ² − kₙ², where Δ is the value above the face less that below it.
        """
        count, faces = self.roots.size, self.stack.faces
        other = np.minimum(np.arange(count)[:, None] + np.arange(1, reach + 1), count - 1)
        squares, density = np.append(self.stack.squares, 0), self.stack.density
        own, gamma2 = self.at_faces[:, None], self.roots[:, None] ** 2
        mean = (gamma2 + gamma2[other, 0])[..., None] / 2
        above, below = ((squares[side] + mean) / density[side] for side in (faces - 1, faces))
        products = own * self.at_faces[other]
        jumps = products[:, :, 0] * (above - below)
        jumps += products[:, :, 1] * (density[faces - 1] - density[faces])
        rates = (jumps.sum(axis=2) / (gamma2[other, 0] - gamma2 + 1e-30)).real
        rates[:BED_TERMS] = 0
        return rates

    def shapes(self, depths: Floats) -> Complexes:
        """Each term's pressure over (term, depth), as u / k^¼ with ∫ u² / density = 1."""
        u, v = self.solution or _shoot(self.stack, self.roots)
        return _between(self.stack, self.roots, u, v, self.scales, depths)


def cut_off(medium: Medium, water_depth: float) -> float:
    """The frequency in Hz below which the water guides no sound: c / (4 H sin θ).

    θ is the bed's critical angle. A slow bed has none but reflects flat sound all the same,
    so sin θ is taken as at least 0.3.
    """
    return float(medium.speeds.min()) / (4 * water_depth * max(_critical_sine(medium), 0.3))


def solve_modes(
    medium: Medium, profile: int, water_depth: float, frequency: float, depths: Floats, bed: bool
) -> tuple[Modes, Complexes]:
    """The modes under one of the medium's profiles, and their shapes at some depths.

    Without ``bed``, the terms for the wave in the bed are zero, and a leaky mode is scaled to
    hold no more energy in the water than a trapped one. That suits a sum without phases, in
    which nothing can cancel.
    """
    omega = 2 * math.pi * frequency
    layers, base = _audible_bed(medium, frequency)
    stack = _stack(medium, profile, water_depth, frequency, layers, base)
    floor = (omega * base.slowness) ** 2
    top = float((stack.squares[: stack.faces[0]] + floor).real.max())
    fade_from = max(_FADE_FROM, _critical_sine(medium))
    fade_to = min(fade_from + _FADE_OVER, 1.0)
    found, settled = _find_roots(stack, top * (1 - fade_to**2) - floor.real, floor.imag)

    along_cut = 0.9 * omega / base.speed * _CUT * np.exp(-_BED_STEP * np.arange(BED_TERMS))
    roots = np.concatenate((along_cut, found))
    u, v = _shoot(stack, roots)
    h, rho = stack.thickness, stack.density
    # The trapezoid rule for ∫ u² / density, with its correction for the slopes at the ends.
    share = np.convolve(h / rho[:-1], (0.5, 0.5))
    # As a matrix product this would wake BLAS's threads, which then spin on the other cores.
    norm = (u * (u * share + v * np.convolve(h * h / 6, (1, -1)))).sum(axis=1)
    weights = 1 / (norm + 0.5j * u[:, -1] ** 2 / (roots * rho[-1]))
    weights[BED_TERMS:] *= settled
    # How far each root lies on the physical side of the cut, in steps of the sum along it.
    side = np.log(found / along_cut[0] * -1j) / _BED_STEP + 0.5j * math.pi / _BED_STEP
    if bed:
        amplitude = u[:BED_TERMS, -1] ** 2 + (rho[-1] * v[:BED_TERMS, -1] / along_cut) ** 2
        weights[:BED_TERMS] = 2 / math.pi * rho[-1] * along_cut * _BED_STEP / amplitude
        # A root close to the cut spoils that sum by a known amount, which this puts right.
        weights[BED_TERMS:] /= 1 - np.exp(2j * math.pi * side)
    else:
        weights *= np.concatenate((np.zeros(BED_TERMS), side.imag > 0))
        weights /= np.maximum(np.abs(weights) * (np.abs(u) ** 2 @ share), 1)

    squares = floor - roots**2
    k = np.sqrt(squares)
    k = np.abs(k.real) + 1j * np.abs(k.imag)
    sine = np.sqrt(np.maximum(1 - squares.real / top, 0))
    fade = np.clip((fade_to - sine) / (fade_to - fade_from), 0, 1)
    scales = np.sqrt(weights)
    scales[(scales * v[:, 0]).real < 0] *= -1  # so that a mode keeps its sign from place to place
    at_faces = np.stack([u[:, stack.faces], v[:, stack.faces]], axis=1) * scales[:, None, None]
    scales *= np.sqrt(fade * fade * (3 - 2 * fade) / np.sqrt(k))
    if medium.wind:
        k += 0.5j * _bubble_decay(
            medium, frequency, stack, roots, k, np.abs(weights * v[:, 0] ** 2)
        )
    # A mode at its cut-off has no root. It decays on its way there as the next one does.
    for m in BED_TERMS + np.flatnonzero(~settled)[::-1]:
        k[m] = k[m].real + 1j * max(k[m : m + 2].imag.max(), omega * base.slowness.imag)
    shapes = _between(stack, roots, u, v, scales, depths)
    return Modes(k, at_faces, roots, stack, scales, (u, v)), shapes


def _critical_sine(medium: Medium) -> float:
    """The sine of the steepest angle that the bed reflects whole; 0 for a slow bed."""
    layers, base = _audible_bed(medium, medium.frequency)
    fastest = max([base.speed, *(sediment.speed for _, sediment in layers)])
    return math.sqrt(max(1 - (medium.speeds.min() / fastest) ** 2, 0))


def _audible_bed(medium: Medium, frequency: float) -> tuple[Layers, Seabed]:
    """The layers whose lower face sound can reach and return from, and what lies under them."""
    waves = decibels = 0.0
    for place, (thickness, sediment) in enumerate(medium.layers):
        waves += thickness * frequency / sediment.speed
        decibels += thickness * frequency / sediment.speed * sediment.attenuation
        if waves > _DEEPEST_WAVELENGTHS or decibels > _DEEPEST_DB:
            return medium.layers[:place], sediment
    return medium.layers, medium.seabed


def _stack(
    medium: Medium, profile: int, depth: float, frequency: float, layers: Layers, base: Seabed
) -> Stack:
    """The water and the layers cut into slabs."""
    omega, speeds = 2 * math.pi * frequency, medium.speeds[profile]
    slowest = min([speeds.min(), *(sediment.speed for _, sediment in layers)])
    thickest = slowest / frequency / _SLABS_PER_WAVELENGTH
    water = max(math.ceil(depth / thickest), _LEAST_SLABS)
    samples = (np.arange(3 * water) + 0.5) * depth / (3 * water)
    k = (omega / np.interp(samples, medium.depths, speeds)).reshape(-1, 3).sum(axis=1) / 3
    wavenumber = [k + 0.5j * medium.decay(frequency, samples[1::3])]
    thickness, density = [np.full(water, depth / water)], [np.ones(water)]
    for height, sediment in layers:
        count = math.ceil(height / min(thickest, (depth + height) / _LEAST_SLABS))
        wavenumber.append(np.full(count, omega * sediment.slowness))
        thickness.append(np.full(count, height / count))
        density.append(np.full(count, sediment.density))
    squares = np.concatenate(wavenumber) ** 2 - (omega * base.slowness) ** 2
    densities = np.concatenate([*density, [base.density]])
    return Stack(
        np.concatenate(thickness), squares, densities, np.cumsum(list(map(len, thickness)))
    )


def _find_roots(stack: Stack, edge: float, lossiness: float) -> tuple[Complexes, np.ndarray]:
    """Each mode's γ from the flattest to where −γ² is ``edge``, and whether it was found.

    The first guesses put a whole number of half waves between the surface and the half-space.
    ``lossiness`` is the imaginary part of K² in the half-space.
    """
    depth, excess = stack.thickness.sum(), stack.squares.real
    top = excess.max()
    widest = math.sqrt(top - edge)
    extra = (_SPARE_ROOTS + 2) * math.pi / depth
    vertical = np.concatenate((np.arange(49) * widest / 48, widest + np.arange(1, 9) * extra / 4))
    turns = (
        np.sqrt(np.maximum(excess - top + vertical[:, None] ** 2, 0)) @ stack.thickness / math.pi
    )
    count = int(turns[48] + 0.5)
    order = np.arange(1, count + _SPARE_ROOTS + 1)
    start = np.interp(order - 0.3, turns, vertical)
    end = np.interp(order[-1] + 0.2, turns, vertical)
    gap = 2 * math.pi * start.mean() / depth
    beyond = -depth / (2 * math.pi * start) * np.log((end + start) / (end - start))

    # Guesses lie a little toward decay, which also keeps them apart from their mirror images.
    guesses = np.sqrt(start**2 - top + 1j * (lossiness - 0.1 * math.pi * start / depth))
    guesses[guesses.imag < -guesses.real] *= -1
    roots, settled = guesses.copy(), np.zeros(order.size, dtype=np.bool_)
    settle_roots(*stack[:3], gap, beyond + 0j, roots, settled, np.empty((6, 2 * roots.size)))
    roots[~settled] = guesses[~settled]
    kept = np.argsort((roots**2).real)[:count]
    return roots[kept], settled[kept]


def _shoot(stack: Stack, roots: Complexes) -> tuple[Complexes, Complexes]:
    u, v = np.empty((2, roots.size, stack.thickness.size + 1), np.complex128)
    solutions(*stack[:3], roots, BED_TERMS, u, v)
    return u, v


def _between(
    stack: Stack, roots: Complexes, u: Complexes, v: Complexes, scales: Complexes, depths: Floats
) -> Complexes:
    """The scaled pressure over (term, depth) in the water."""
    shapes = np.empty((roots.size, depths.size), np.complex128)
    pressures(stack.thickness[0], stack.squares, roots, u, v, scales, depths * 1.0, shapes)
    return shapes


def _bubble_decay(
    medium: Medium, frequency: float, stack: Stack, roots: Complexes, k: Complexes, slope2: Floats
) -> Floats:
    """The share of each term's intensity that the surface takes per metre of range.

    A mode meets the surface u'(0)² / (4 k κ) times a metre, κ being its vertical wavenumber.
    """
    whole = 2 * math.pi * frequency / medium.speeds[:, 0].mean()
    sine = np.clip(np.abs(np.sqrt(stack.squares[0] + roots**2)) / whole, _LEAST_SINE, 1)
    bounces = slope2 / (4 * np.abs(k) * whole * sine)
    bounces[:BED_TERMS] = 0
    return bounces * surface_loss(medium.wind, frequency, sine) * NEPERS
