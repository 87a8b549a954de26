"""The intensity of a sum of modes, with the interference that survives averaging over range."""

import math

import numpy as np
from numpy.typing import NDArray

from workbench.acoustics.checks import Floats
from workbench.acoustics.marching import exponential
from workbench.acoustics.modes import BED_TERMS
from workbench.acoustics.section import Indices
from workbench.acoustics.shooting import Complexes
from workbench.runtime.compiled import kernel

_FAINT = 1e-6  # a term this far in energy under the strongest is left out
_UNRELATED = 4.0  # terms whose phases are spread by more radians than this do not interfere


@kernel(fastmath=True)
def add_intensity(
    starts: Indices,
    wavenumbers: Complexes,
    shapes: NDArray[np.float32],
    amplitudes: Complexes,
    columns: Indices,
    blurs: Floats,
    rows: Indices,
    terms: Complexes,
    work: NDArray[np.float32],
    total: Floats,
) -> None:
    """Add the squared pressure of one frequency to ``total``, over (station, level).

    Moving a station by a normal amount of deviation s, its entry in ``blurs``, multiplies the
    product of two terms, on average, by exp(−s² (kₘ − kₙ*)² / 2). Only near neighbours survive.

    ``starts`` says where each column's terms begin in ``wavenumbers`` and ``shapes``, and
    ``columns`` which column each station has. ``rows``, ``terms`` and ``work`` are scratch space.
    """
    levels, a, spread = shapes.shape[2], terms[0], terms[1]
    for station in range(columns.size):
        first, last = starts[columns[station]], starts[columns[station] + 1]
        strongest, shared = 1e-100, 0.0
        for row in range(first, last):
            value = amplitudes[station, row - first]
            if value.real**2 + value.imag**2 > strongest:
                strongest, shared = value.real**2 + value.imag**2, wavenumbers[row].imag
        # List the terms that matter. The decay that they share is left out of the averaging,
        # which would otherwise add energy.
        living, scale, blur = 0, 1 / math.sqrt(strongest), blurs[station]
        for row in range(first, last):
            value, k = amplitudes[station, row - first] * scale, wavenumbers[row]
            if value.real**2 + value.imag**2 > _FAINT:
                rows[living], a[living] = row, value
                spread[living] = complex(min(max((shared - k.imag) * blur, -1), 1), k.real * blur)
                living += 1

        for z in range(levels):
            work[2, z] = work[3, z] = 0
        for i in range(living):
            # The modes are in order, so those that interfere with this one come next to it.
            end = living if blur > 0 and rows[i] - first < BED_TERMS else i + 1
            while blur > 0 and end < living and spread[i].imag - spread[end].imag < _UNRELATED:
                end += 1
            for z in range(levels):
                work[0, z] = work[1, z] = 0
            for j in range(i, end):
                x = spread[i] + spread[j].conjugate()
                pair = a[i] * a[j].conjugate() * (2.0 if j > i else 1.0)
                if (abs(pair.real) + abs(pair.imag)) < _FAINT * (1 + x.imag**2 * x.imag**2):
                    continue
                pair *= exponential(0.5 * x * x)
                re, im, row = np.float32(pair.real), np.float32(pair.imag), rows[j]
                for z in range(levels):
                    work[0, z] += re * shapes[row, 0, z] + im * shapes[row, 1, z]
                    work[1, z] += im * shapes[row, 0, z] - re * shapes[row, 1, z]
            power, row = np.float32(a[i].real ** 2 + a[i].imag ** 2), rows[i]
            for z in range(levels):
                re, im = shapes[row, 0, z], shapes[row, 1, z]
                work[2, z] += re * work[0, z] - im * work[1, z]
                work[3, z] += power * (re * re + im * im)
        # The pairs that were left out limit how deep a shadow can be known to be.
        for z in range(levels):
            total[station, z] += strongest * max(work[2, z], 1e-4 * work[3, z])
