"""The depth equation of a mode, solved through a stack of thin uniform slabs.

A mode is a pressure u(z) exp(i k r) with u'' + (K(z)² − k²) u = 0, where K is the medium's
wavenumber. It is zero at the surface, and goes as exp(i γ z) in the half-space, where
γ² = K² − k². Both u and v = u' / density are continuous. Modes are found by γ and not by k,
as the equation then has no square root in it and so no cut to avoid.
"""

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.checks import Floats
from workbench.runtime.compiled import kernel

Complexes = NDArray[np.complex128]

_ROUNDS = 60
# The rows of the real parts of γ², u and v among some shots. The imaginary parts follow each.
_G2, _U, _V = 0, 2, 4
# A root has settled once its step in k² is this share of the usual gap between roots.
_SETTLED = 1e-4


@kernel(inner=True, fastmath=True, forceinline=True)
def _slab(square: complex, thickness: float) -> tuple[complex, complex]:
    """cos(κ h) and sin(κ h) / κ, from κ² and h, by series that are good to a quarter wave."""
    q = square * (thickness * thickness)
    cos = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320))))
    sinc = 1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880))))
    return cos, sinc * thickness


@kernel(inner=True, fastmath=True)
def _shoot_down(
    thickness: Floats, squares: Complexes, density: Floats, shots: Floats, count: int
) -> None:
    """Carry u = 0 and v = 1 from the surface to the half-space, for the first ``count`` γ²."""
    g_re, g_im, u_re, u_im, v_re, v_im = shots[0], shots[1], shots[2], shots[3], shots[4], shots[5]
    for n in range(count):
        u_re[n], u_im[n], v_re[n], v_im[n] = 0, 0, 1, 0
    for j in range(thickness.size):
        own, height, heaviness = squares[j], thickness[j], density[j]
        for n in range(count):
            u, v = complex(u_re[n], u_im[n]), complex(v_re[n], v_im[n])
            square = own + complex(g_re[n], g_im[n])
            cos, sin = _slab(square, height)
            u, v = cos * u + sin * heaviness * v, cos * v - square * sin * (1 / heaviness) * u
            u_re[n], u_im[n], v_re[n], v_im[n] = u.real, u.imag, v.real, v.imag
        for n in range(0, count if j % 16 == 0 else 0, 2):
            if abs(u_re[n]) + abs(u_im[n]) > 1e50:  # Both shots of a root shrink alike.
                for row in range(_U, _V + 2):
                    shots[row, n], shots[row, n + 1] = (
                        1e-50 * shots[row, n],
                        1e-50 * shots[row, n + 1],
                    )


@kernel(inner=True, fastmath=True)
def _hair(root: complex, gap: float) -> float:
    return 1e-6 * gap / (abs(root) + gap**0.5)


@kernel(inner=True, fastmath=True)
def _mismatch(shots: Floats, n: int, root: complex, density: float) -> complex:
    u, v = complex(shots[_U, n], shots[_U + 1, n]), complex(shots[_V, n], shots[_V + 1, n])
    return v * density - 1j * root * u


@kernel(fastmath=True)
def settle_roots(
    thickness: Floats,
    squares: Complexes,
    density: Floats,
    gap: float,
    beyond: Complexes,
    roots: Complexes,
    settled: NDArray[np.bool_],
    shots: Floats,
) -> None:
    """Move guesses at the modes' γ onto the roots, by Aberth's method.

    That is Newton's method with the other roots divided out, so that no two guesses find the
    same mode. The function is the mismatch at the half-space of the solution that starts at
    the surface.

    ``squares`` holds each slab's K² less the half-space's, and ``density`` ends with the
    half-space's. ``gap`` is the usual distance between roots in k², and ``beyond`` the sum of
    1 / (γ² − γₙ²) over the steeper modes that are not sought. ``shots`` is scratch space: six rows,
    twice as long as ``roots``.
    """
    for _ in range(_ROUNDS):
        # Two shots a hair apart give each root's slope. All are made at once, which is quicker.
        count = 0
        for m in range(roots.size):
            for side in range(0 if settled[m] else 2):
                root = roots[m] + side * _hair(roots[m], gap)
                shots[_G2, count], shots[_G2 + 1, count] = (root * root).real, (root * root).imag
                count += 1
        if count == 0:
            return
        _shoot_down(thickness, squares, density, shots, count)
        count = 0
        for m in range(roots.size):
            if settled[m]:
                continue
            root, hair = roots[m], _hair(roots[m], gap)
            miss = _mismatch(shots, count, root, density[-1])
            slope = (_mismatch(shots, count + 1, root + hair, density[-1]) - miss) * (1 / hair)
            count += 2

            rest = beyond[m]
            for n in range(roots.size):
                apart = root * root - roots[n] * roots[n]
                if n != m:
                    rest += apart.conjugate() * (1 / (apart.real**2 + apart.imag**2 + 1e-200))
            slope -= miss * 2 * root * rest
            step = miss * slope.conjugate() * (1 / (slope.real**2 + slope.imag**2 + 1e-300))
            size = abs(step) * (2 * abs(root) + abs(step))
            root -= step * (4 * gap / max(size, 4 * gap))
            settled[m] = size < _SETTLED * gap
            # Roots in this sector are waves that come up out of the bed, and are not wanted.
            if root.imag < -0.5 * abs(root.real) and root.real < -0.2 * root.imag:
                root, settled[m] = -root, False
            roots[m] = root


@kernel(allocates=True, fastmath=True)
def solutions(
    thickness: Floats,
    squares: Complexes,
    density: Floats,
    roots: Complexes,
    one_way: int,
    u: Complexes,
    v: Complexes,
) -> None:
    """Fill in u and v, over (root, slab boundary), at an arbitrary scale.

    A solution that should die away is swamped by rounding. So each mode is shot both down from
    the surface and up from the half-space, and the two are joined where they agree best. The
    first ``one_way`` values of γ are not roots, and are only shot down.
    """
    last = thickness.size
    growth = np.empty(2 * last + 2, np.complex128)
    growth[2 * last] = 0  # read, to no effect, on arriving at the surface
    for m in range(roots.size):
        # Each shot is kept as its ratio v / u, with 1 / the growth of u over the last slab.
        root = roots[m]
        down, up = v[m], u[m]
        down[0], up[last] = 1e30, 1j * root * (1 / density[-1])
        for j in range(last):
            for way in range(2):
                slab, sign = (last - 1 - j, -1.0) if way else (j, 1.0)
                ratio = up[slab + 1] if way else down[slab]
                square = squares[slab] + root * root
                cos, sin = _slab(square, sign * thickness[slab])
                grown = cos + sin * density[slab] * ratio
                shrunk = grown.conjugate() * (1 / (grown.real**2 + grown.imag**2 + 1e-200))
                ratio = (cos * ratio - square * sin * (1 / density[slab])) * shrunk
                growth[2 * slab + way] = shrunk
                if way:
                    up[slab] = ratio
                else:
                    down[slab + 1] = ratio
        # Join the shots where their ratios agree best, and rebuild u outward from there.
        joint, least = last, 1e300
        for j in range(1, last + 1):
            apart = down[j] - up[j]
            if m >= one_way and apart.real**2 + apart.imag**2 < least:
                joint, least = j, apart.real**2 + apart.imag**2
        value = 1 + 0j
        for j in range(joint + 1, last + 1):
            value *= growth[2 * j - 1]
            u[m, j], v[m, j] = value, value * up[j]
        value = 1 + 0j
        for j in range(joint, -1, -1):
            u[m, j], v[m, j] = value, value * down[j]
            value *= growth[2 * j - 2]


@kernel(fastmath=True)
def pressures(
    step: float,
    squares: Complexes,
    roots: Complexes,
    u: Complexes,
    v: Complexes,
    scales: Complexes,
    depths: Floats,
    out: Complexes,
) -> None:
    """Fill in the pressure over (root, depth) in the water, from the nearest slab boundary."""
    for level in range(depths.size):
        nearest = int(depths[level] / step + 0.5)
        offset = depths[level] - nearest * step
        own = squares[min(max(nearest - (offset <= 0), 0), squares.size - 1)]
        for m in range(roots.size):
            cos, sin = _slab(own + roots[m] * roots[m], offset)
            out[m, level] = (u[m, nearest] * cos + v[m, nearest] * sin) * scales[m]
