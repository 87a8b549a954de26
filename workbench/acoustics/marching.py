"""The amplitudes of modes, carried along a bearing as the water changes.

Where it changes slowly each mode keeps its energy, which is the adiabatic approximation. A slope
or a front passes energy between neighbouring modes: da/dr = i k a + T a, for an antisymmetric T.
Each step here turns the phases by half, rotates neighbours into each other, and turns the phases
by half again. Rotations keep the total energy, however abrupt the change.
"""

import math

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.checks import Floats
from workbench.acoustics.section import Indices
from workbench.acoustics.shooting import Complexes
from workbench.runtime.compiled import kernel

#: What `march` is told of each step, by column.
#:
#: ``LENGTH`` and ``RISE`` are the step's metres of range and of added depth. ``PLACE`` is its
#: water, as a fractional index among the columns, and ``LEFT`` the column that it has just left
#: across a front, or −1. ``SPAN`` is the distance over which the change really happens, and
#: ``REACH`` the most places between two modes that it couples. ``STATION`` is the one at the
#: step's end, or −1.
LENGTH, RISE, PLACE, LEFT, SPAN, REACH, STATION = range(7)

_SPENT = 1e-9  # a term this far in energy under the strongest is no longer followed


@kernel(fastmath=True, forceinline=True)
def exponential(x: complex) -> complex:
    """exp(x) to about 1e-7, for a real part under 20. It is several times as fast as libm's."""
    turn = x.imag - 2 * math.pi * np.floor(x.imag * (0.5 / math.pi) + 0.5)
    x = complex(max(x.real, -40.0), turn) * (1 / 64)
    x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    x = (x * x) * (x * x)
    x = (x * x) * (x * x)
    return (x * x) * (x * x)


@kernel(fastmath=True)
def march(
    starts: Indices,
    wavenumbers: Complexes,
    coupling: Floats,
    outlines: NDArray[np.float32],
    steps: Floats,
    work: Complexes,
    amplitudes: Complexes,
) -> None:
    """Fill in ``amplitudes`` over (station, term), from those at the source in ``work[0]``.

    ``starts`` says where each column's terms begin in the next three arrays. ``coupling`` is as
    `Modes.coupling` gives it. ``outlines`` holds the shapes as unit vectors, whose products give
    the rotations at a front.
    """
    a, k, half, unit = work[0], work[1], work[2], work[3]
    living = a.size
    for step in range(steps.shape[0]):
        column, left, span = int(steps[step, PLACE]), int(steps[step, LEFT]), steps[step, SPAN]
        part, reach = steps[step, PLACE] - column, int(steps[step, REACH])
        low = starts[column]
        high = starts[column + 1] if part > 0 else low
        near = high if part > 0.5 else low
        count = min(starts[column + 1] - low, starts[column + 1 + (part > 0)] - high)
        if left >= 0:
            count = min(count, starts[left + 1] - starts[left])
        # Drop the terms that this water lacks, and turn the phases by half.
        for m in range(count, living):
            a[m] = 0
        living = min(living + reach, count)
        for m in range(living):
            k[m] = wavenumbers[low + m] + part * (wavenumbers[high + m] - wavenumbers[low + m])
            half[m] = exponential(0.5j * steps[step, LENGTH] * k[m])
            a[m] *= half[m]
        for m in range(living if reach else 0):
            unit[m] = exponential(complex(0.0, 0.5 * span * k[m].real))

        # Rotate each pair of neighbours, by the slope or by the front.
        for sweep in range(1, reach + 1):
            # Going through the pairs in opposite orders cancels the error of taking them in turn.
            apart = sweep if step & 1 else reach + 1 - sweep
            # The coupling fades out toward its reach. A sharp end would ring, and fill shadows.
            rise = steps[step, RISE] * (1 - (apart / (reach + 1)) ** 2)
            for i in range(living - apart):
                m = i if step & 1 else living - apart - 1 - i
                n, angle = m + apart, 0.0
                if left < 0:
                    angle = rise * coupling[near + m, apart - 1]
                else:
                    old = starts[left]
                    for z in range(outlines.shape[1]):
                        angle += 0.5 * outlines[near + m, z] * outlines[old + n, z]
                        angle -= 0.5 * outlines[near + n, z] * outlines[old + m, z]
                # What is passed along the span partly cancels, by the sinc of the slip in phase.
                slip = 0.5 * span * (k[m].real - k[n].real)
                sine = unit[m].imag * unit[n].real - unit[m].real * unit[n].imag
                if abs(slip) < 1e-2:
                    sine = slip = 1.0
                t = 0.5 * angle * sine  # over the slip, this is the tangent of half the rotation
                scale = 1 / (slip * slip + t * t)
                cos, sin = (slip * slip - t * t) * scale, 2 * t * slip * scale
                x, y = a[m], a[n]
                a[m] = complex(cos * x.real + sin * y.real, cos * x.imag + sin * y.imag)
                a[n] = complex(cos * y.real - sin * x.real, cos * y.imag - sin * x.imag)

        # Turn the phases by the other half, drop spent terms, and record.
        strongest = 0.0
        for m in range(living):
            a[m] *= half[m]
            strongest = max(strongest, a[m].real ** 2 + a[m].imag ** 2)
        if strongest < 1e-40:
            return
        while a[living - 1].real ** 2 + a[living - 1].imag ** 2 < _SPENT * strongest:
            living -= 1
            a[living] = 0
        for m in range(living if steps[step, STATION] >= 0 else 0):
            amplitudes[int(steps[step, STATION]), m] = a[m]
